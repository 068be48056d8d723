//! The command line.

use std::fmt::{Display, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use floe_bench_table::{Entry, Family};
use lexopt::prelude::*;

use crate::cell::Workload;

const USAGE: &str = "\
Measures floe beside other concurrent hash tables.

Usage: benches/run measure [OPTIONS]

A LIST has commas between its items.

  -t, --tables LIST      tables, or groups of them [all but the papers', and fewer in the workloads
                         that take long]
  -w, --workloads LIST   workloads [all but absher, policies and scale]
  -q, --quick            everything, with smaller defaults, to see that it runs; too short to compare
      --ranges LIST      the paper's key ranges, as powers of two [8,16,22]
      --lookups LIST     the paper's percentages of lookups [100,90,34,0]
      --threads LIST     thread counts [1, 2, 4 and so on, up to the number of cores]
      --sizes N          sizes of each cell, spread over the doubling that ends at its range [3]
      --rounds N         samples of each size [16, and fewer of those that take long]
      --millis N         length of a timed sample [4]
      --entries N        size of growth and latency; scale has up to ten times as many entries,
                         zipf a quarter, and absher and policies half as many operations [4000000]
      --words FILE       word list, one a line [/usr/share/dict/words]
  -o, --out DIR          for results.csv, grid.md and the plots [floe-bench in the target directory]
      --report CSV       measure nothing: make the tables and plots from an earlier results.csv
      --docs FILE        also rewrite the tables between the markers of this Markdown page
  -h, --help             this text
";

const ON_REQUEST: [Workload; 3] = [Workload::Absher, Workload::Policies, Workload::Scale];

pub enum Mode {
    Measure,
    Report(PathBuf),
    Help(String),
    /// Serve the process that started this one.
    Worker(Entry),
}

pub struct Options {
    pub mode: Mode,
    pub tables: Vec<Entry>,
    /// Whether the user chose the tables.
    pub tables_chosen: bool,
    pub workloads: Vec<Workload>,
    pub ranges: Vec<u32>,
    pub lookups: Vec<u8>,
    pub threads: Vec<usize>,
    pub cores: usize,
    pub sizes: u32,
    pub rounds: u32,
    /// Whether the user chose them.
    pub rounds_chosen: bool,
    pub sample: Duration,
    pub entries: u32,
    pub words: PathBuf,
    pub out: PathBuf,
    pub docs: Option<PathBuf>,
}

impl Options {
    pub fn parse(all: &[Entry]) -> Result<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let most = cores.max(2);
        let threads = (0..=most.ilog2()).map(|log2| 1 << log2).chain([most]).collect();
        let mut options = Self {
            mode: Mode::Measure,
            tables: all.to_vec(),
            tables_chosen: false,
            workloads: Workload::ALL.map(|workload| workload.0).to_vec(),
            ranges: Vec::new(),
            lookups: vec![100, 90, 34, 0],
            threads: distinct(threads),
            cores,
            sizes: 0,
            rounds: 0,
            rounds_chosen: false,
            sample: Duration::ZERO,
            entries: 0,
            words: "/usr/share/dict/words".into(),
            out: default_out()?,
            docs: None,
        };
        let (mut ranges, mut rounds, mut millis, mut entries) = (None, None, None, None);
        let (mut quick, mut sizes, mut workloads) = (false, None, None);
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Short('t') | Long("tables") => {
                    let names = parser.value()?.string()?;
                    options.tables = select(all, &names)?;
                    options.tables_chosen = true;
                }
                Short('w') | Long("workloads") => {
                    let names = parser.value()?.string()?;
                    let chosen = names.split(',').map(Workload::named).collect::<Result<_>>()?;
                    workloads = Some(distinct(chosen));
                }
                Short('q') | Long("quick") => quick = true,
                Long("ranges") => ranges = Some(list(&mut parser, "ranges", 1..=30)?),
                Long("lookups") => options.lookups = list(&mut parser, "lookups", 0..=100)?,
                Long("threads") => options.threads = list(&mut parser, "threads", 1..=1024)?,
                Long("sizes") => sizes = Some(one(&mut parser, "sizes", 1..=64)?),
                Long("rounds") => rounds = Some(one(&mut parser, "rounds", 1..=1000)?),
                Long("millis") => millis = Some(one(&mut parser, "millis", 1..=600_000)?),
                Long("entries") => entries = Some(one(&mut parser, "entries", 1000..=400_000_000)?),
                Long("words") => options.words = parser.value()?.into(),
                Short('o') | Long("out") => options.out = parser.value()?.into(),
                Long("report") => options.mode = Mode::Report(parser.value()?.into()),
                Long("docs") => options.docs = Some(parser.value()?.into()),
                Long("worker") => {
                    let name = parser.value()?.string()?;
                    let table = all.iter().find(|table| table.name == name);
                    options.mode = Mode::Worker(*table.context("no such table")?);
                }
                Short('h') | Long("help") => options.mode = Mode::Help(help(all)),
                _ => return Err(anyhow!("{}; try --help", argument.unexpected())),
            }
        }
        if !quick {
            options.workloads.retain(|workload| !ON_REQUEST.contains(workload));
            options.tables.retain(|table| options.tables_chosen || !is_from_a_paper(table));
        }
        options.workloads = workloads.unwrap_or(options.workloads);
        options.sizes = sizes.unwrap_or(if quick { 1 } else { 3 });
        options.ranges =
            ranges.unwrap_or_else(|| if quick { vec![8, 16] } else { vec![8, 16, 22] });
        options.rounds_chosen = rounds.is_some();
        options.rounds = rounds.unwrap_or(if quick { 1 } else { 16 });
        options.sample = Duration::from_millis(millis.unwrap_or(if quick { 2 } else { 4 }));
        options.entries = entries.unwrap_or(if quick { 30_000 } else { 4_000_000 });
        Ok(options)
    }
}

/// The split-ordered list does not count: it is the table that floe's paper set out to beat.
fn is_from_a_paper(table: &Entry) -> bool {
    matches!(table.family, Family::Variant | Family::Policy | Family::Baseline)
        && table.name != "split-ordered"
}

/// Beside the directory of the profile that this program was built with.
fn default_out() -> Result<PathBuf> {
    let program = std::env::current_exe()?;
    Ok(program.parent().context("the program has no directory")?.with_file_name("floe-bench"))
}

/// `items` without its repeats.
pub fn distinct<T: PartialEq>(items: Vec<T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut kept, item| {
        if !kept.contains(&item) {
            kept.push(item);
        }
        kept
    })
}

fn list<T>(parser: &mut lexopt::Parser, flag: &str, allowed: RangeInclusive<T>) -> Result<Vec<T>>
where
    T: Display + FromStr + PartialOrd,
{
    let (text, least, most) = (parser.value()?.string()?, allowed.start(), allowed.end());
    let number = |item: &str| {
        let number = item.parse().ok().filter(|number| allowed.contains(number));
        number.with_context(|| format!("--{flag}: `{item}` is not a number from {least} to {most}"))
    };
    text.split(',').map(number).collect::<Result<_>>().map(distinct)
}

fn one<T>(parser: &mut lexopt::Parser, flag: &str, allowed: RangeInclusive<T>) -> Result<T>
where
    T: Display + FromStr + PartialOrd,
{
    let mut numbers = list(parser, flag, allowed)?;
    ensure!(numbers.len() == 1, "--{flag} takes one number");
    Ok(numbers.remove(0))
}

/// The tables that `names` stands for, in the order of `all`.
fn select(all: &[Entry], names: &str) -> Result<Vec<Entry>> {
    let means = |name: &str, table: &Entry| {
        table.name == name || Family::NAMES.contains(&(table.family, name))
    };
    for name in names.split(',') {
        let known = all.iter().any(|table| means(name, table));
        ensure!(known, "no table or group is called `{name}`; there are:\n{}", groups(all));
    }
    let chosen = |table: &&Entry| names.split(',').any(|name| means(name, table));
    Ok(all.iter().filter(chosen).copied().collect())
}

fn groups(all: &[Entry]) -> String {
    let line = |(family, group): (Family, &str)| {
        let members = all.iter().filter(|table| table.family == family);
        let names: Vec<_> = members.map(|table| table.name).collect();
        (!names.is_empty()).then(|| format!("  {group:<16}{}", names.join(", ")))
    };
    Family::NAMES.into_iter().filter_map(line).collect::<Vec<_>>().join("\n")
}

fn help(all: &[Entry]) -> String {
    let mut text = format!("{USAGE}\nGroups and their tables:\n{}\n\nWorkloads:\n", groups(all));
    for (_, name, about) in Workload::ALL {
        writeln!(text, "  {name:<16}{about}").expect("a string takes any text");
    }
    text
}
