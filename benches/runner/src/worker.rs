//! A process that holds one table, and the lines that it and its driver exchange.
//!
//! A request is `prepare` and a cell, `measure` and a round and a cell, or `check`. The answer is
//! any number of `figure` and `wrong` lines, then `done`. The worker ends when its input does.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use floe_bench_table::Entry;

use crate::cell::{Cell, Workload};
use crate::measure::{Subject, instructions};
use crate::options::Options;
use crate::results::Figure;

/// The worker's side.
pub fn serve(table: &Entry, options: &Options) -> Result<()> {
    let (mut subject, mut out) = (None::<Subject>, std::io::stdout().lock());
    for line in std::io::stdin().lines() {
        let line = line?;
        match (&line.split(' ').collect::<Vec<_>>()[..], &mut subject) {
            (["prepare", cell @ ..], None) => {
                subject = Some(Subject::new(table, Cell::from_fields(cell)?, options)?);
            }
            (["measure", round, cell @ ..], Some(subject)) => {
                for figure in subject.measure(Cell::from_fields(cell)?, round.parse()?, options)? {
                    writeln!(out, "figure {}", figure.to_fields().join(" "))?;
                }
            }
            (["check"], Some(subject)) => {
                if let Err(why) = subject.check() {
                    writeln!(out, "wrong {why}")?;
                }
            }
            _ => bail!("unknown request `{line}`"),
        }
        writeln!(out, "done")?;
    }
    // Freeing millions of nodes would only delay the exit.
    std::mem::forget(subject);
    Ok(())
}

/// The driver's side. Dropping it ends the process.
pub struct Worker {
    child: Child,
    lines: Receiver<String>,
    patience: Duration,
}

impl Worker {
    /// Starts a worker with this process's options, and waits until its table is where `cell`
    /// starts. A worker that takes longer than `patience` over a request counts as hung.
    pub fn start(table: &Entry, cell: Cell, patience: Duration, out: &Path) -> Result<Self> {
        let mut command = match cell.workload {
            Workload::Instructions => instructions::under_callgrind(table.name, out)?,
            _ => Command::new(program()?),
        };
        command.args(std::env::args_os().skip(1)).args(["--worker", table.name]);
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child = spawned.context("cannot start a worker process")?;
        let output = BufReader::new(child.stdout.take().expect("the output is piped"));
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut worker = Self { child, lines, patience };
        worker.ask(&format!("prepare {}", cell.to_fields().join(" ")))?;
        Ok(worker)
    }

    pub fn measure(&mut self, cell: Cell, round: u32) -> Result<Vec<Figure>> {
        self.ask(&format!("measure {round} {}", cell.to_fields().join(" ")))
    }

    /// Checks the table's contents against what its operations returned.
    pub fn check(&mut self) -> Result<()> {
        self.ask("check").map(drop)
    }

    fn ask(&mut self, request: &str) -> Result<Vec<Figure>> {
        // A worker that has died shows below, with the cause.
        _ = writeln!(self.child.stdin.as_ref().expect("the input is piped"), "{request}");
        let mut figures = Vec::new();
        loop {
            let line = match self.lines.recv_timeout(self.patience) {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => bail!("no answer in {:.0?}", self.patience),
                Err(_) => bail!("its process ended with {}", self.child.wait()?),
            };
            match line.split(' ').collect::<Vec<_>>()[..] {
                ["done"] => return Ok(figures),
                ["figure", ref fields @ ..] => figures.push(Figure::from_fields(fields)?),
                _ => bail!("{}", line.trim_start_matches("wrong ")),
            }
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if the process is gone already.
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// This very program, where the system can name it even after a rebuild has replaced its file.
fn program() -> std::io::Result<std::path::PathBuf> {
    if cfg!(target_os = "linux") { Ok("/proc/self/exe".into()) } else { std::env::current_exe() }
}
