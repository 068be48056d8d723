//! The benchmark's command line, workloads, tables and plots.
//!
//! The process that the user starts only directs: each table lives in a worker process of its own.
//! So no table inherits a heap that another has fragmented, and one that crashes or hangs loses
//! only its own figures. This crate does not depend on floe, so a change to floe does not rebuild
//! it.

mod cell;
mod driver;
mod measure;
mod options;
mod plan;
mod report;
mod results;
mod words;
mod worker;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use floe_bench_table::Entry;
pub use measure::Ledger;
use options::{Mode, Options};
use results::Results;

/// Runs the command line on `tables`. The program's global allocator must be
/// [`Counting`](floe_bench_table::Counting).
pub fn main(tables: &[Entry]) -> ExitCode {
    match Options::parse(tables).and_then(|options| run(&options)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("floe-bench: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<()> {
    match &options.mode {
        Mode::Help(text) => print(text),
        Mode::Worker(table) => worker::serve(table, options),
        Mode::Report(path) => publish(&Results::read(path)?, options),
        Mode::Measure => {
            let scenes = plan::scenes(options)?;
            create_out(options)?;
            let (results, failures) = driver::run(&scenes, options)?;
            results.write(&options.out.join("results.csv"))?;
            publish(&results, options)?;
            ensure!(failures.is_empty(), "some tables failed:\n{}", failures.join("\n"));
            Ok(())
        }
    }
}

fn create_out(options: &Options) -> Result<()> {
    std::fs::create_dir_all(&options.out)
        .with_context(|| format!("cannot create {}", options.out.display()))
}

fn publish(results: &Results, options: &Options) -> Result<()> {
    let sections = report::sections(results);
    let text = report::text(&sections);
    print(&text)?;
    create_out(options)?;
    let grid = options.out.join("grid.md");
    std::fs::write(&grid, format!("{}\n{text}", report::PREFACE))
        .with_context(|| format!("cannot write {}", grid.display()))?;
    report::plot(results, &options.out)?;
    eprintln!("floe-bench: results are in {}", options.out.display());
    options.docs.as_ref().map_or(Ok(()), |page| report::fill_page(page, sections, &options.out))
}

/// Prints `text`. A reader that has left, such as `head`, is no error.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
