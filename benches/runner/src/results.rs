//! Every figure of a run, and its form as CSV.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::cell::Cell;

const HEADER: [&str; 10] =
    ["workload", "keys", "lookups", "threads", "size", "table", "round", "metric", "step", "value"];

/// One figure from one sample.
pub struct Figure {
    pub metric: String,
    /// For a figure that is one of a series, the operations done before it. Otherwise 0.
    pub step: u64,
    pub value: f64,
}

impl Figure {
    pub fn new(metric: impl Into<String>, value: f64) -> Self {
        Self { metric: metric.into(), step: 0, value }
    }

    pub fn to_fields(&self) -> [String; 3] {
        [self.metric.clone(), self.step.to_string(), (self.value as f32).to_string()]
    }

    pub fn from_fields(fields: &[&str]) -> Result<Self> {
        let [metric, step, value] = fields else { bail!("a figure has three fields") };
        let value: f64 = value.parse().context("value")?;
        ensure!(value.is_finite() && value >= 0.0, "the value {value} is no measurement");
        Ok(Self { metric: (*metric).into(), step: step.parse().context("step")?, value })
    }
}

pub struct Record {
    pub cell: Cell,
    /// The key range that this sample had, of those that the cell is spread over.
    pub size: u32,
    pub table: String,
    pub round: u32,
    pub figure: Figure,
}

#[derive(Default)]
pub struct Results {
    /// The machine, the settings and any failed check. They are the CSV's comment lines.
    pub notes: Vec<String>,
    pub records: Vec<Record>,
}

impl Results {
    pub fn write(&self, path: &Path) -> Result<()> {
        let write = || -> Result<()> {
            let mut file = File::create(path)?;
            self.notes.iter().try_for_each(|note| writeln!(file, "# {note}"))?;
            let mut writer = csv::Writer::from_writer(file);
            writer.write_record(HEADER)?;
            for Record { cell, size, table, round, figure } in &self.records {
                let sample = cell.to_fields().into_iter().chain([
                    size.to_string(),
                    table.clone(),
                    round.to_string(),
                ]);
                writer.write_record(sample.chain(figure.to_fields()))?;
            }
            Ok(writer.flush()?)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let read = || Self::parse(&std::fs::read_to_string(path)?);
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        let notes = text.lines().filter_map(|line| line.strip_prefix("# ")).map(Into::into);
        let mut results = Self { notes: notes.collect(), records: Vec::new() };
        let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_reader(text.as_bytes());
        ensure!(reader.headers()? == HEADER[..], "the header is not `{}`", HEADER.join(","));
        for row in reader.records() {
            let row = row?;
            let fields: Vec<_> = row.iter().collect();
            let record = || -> Result<_> {
                Ok(Record {
                    cell: Cell::from_fields(&fields[..4])?,
                    size: fields[4].parse().context("size")?,
                    table: fields[5].into(),
                    round: fields[6].parse().context("round")?,
                    figure: Figure::from_fields(&fields[7..])?,
                })
            };
            let line = row.position().map_or(0, csv::Position::line);
            results.records.push(record().with_context(|| format!("line {line}"))?);
        }
        Ok(results)
    }
}
