//! Tables and plots. They are made from the figures alone, so a CSV file is enough to remake them.

mod findings;
mod grids;
mod markdown;
mod pairs;
mod plot;
mod query;
mod ratios;

use std::path::Path;

use anyhow::{Context, Result, bail};
pub use plot::plot;

use crate::results::Results;

/// What stands before the report in its file.
pub const PREFACE: &str = "\
# Every figure of a run

`benches/run` generates this file from `results.csv`. A rate is a median, and `±` is half the
distance between its quartiles. A ratio is the median of paired samples, with its 95 % interval in
brackets. Both are geometric means over a cell's sizes. `90 %, 2 thr` is 90 % lookups on 2 threads.
";

/// A part of the report, in Markdown, which also reads well on a terminal.
pub struct Section {
    /// Its name in a page's markers.
    name: &'static str,
    title: &'static str,
    /// Empty if the run did not measure it.
    body: String,
}

pub fn sections(results: &Results) -> Vec<Section> {
    let notes = results.notes.iter().map(|note| format!("{note}\n")).collect::<Vec<_>>().join("\n");
    let mut sections = grids::sections(results);
    sections.push(findings::section(results));
    sections.extend(ratios::sections(results));
    sections.push(Section { name: "run", title: "This run", body: notes });
    sections
}

/// The report for a terminal.
pub fn text(sections: &[Section]) -> String {
    let measured = sections.iter().filter(|section| !section.body.is_empty());
    measured.map(|Section { title, body, .. }| format!("## {title}\n\n{body}\n")).collect()
}

/// Replaces what stands between each `<!-- begin NAME -->` and the next `<!-- end -->` in the
/// file at `page` by the section of that name. `lines` is the model's table, if `out` has one.
pub fn fill_page(page: &Path, mut sections: Vec<Section>, out: &Path) -> Result<()> {
    let body = std::fs::read_to_string(out.join("lines.md")).unwrap_or_default();
    sections.push(Section { name: "lines", title: "", body });
    let fill = || -> Result<()> {
        let filled = fill(&std::fs::read_to_string(page)?, &sections)?;
        Ok(std::fs::write(page, filled)?)
    };
    fill().with_context(|| format!("cannot fill in {}", page.display()))
}

fn fill(page: &str, sections: &[Section]) -> Result<String> {
    const BEGIN: &str = "<!-- begin ";
    const END: &str = "<!-- end -->";
    let mut pieces = page.split(BEGIN);
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    if filled.len() == page.len() {
        bail!("it has no `{BEGIN}NAME -->` marker");
    }
    for piece in pieces {
        let (name, rest) = piece.split_once(" -->").context("a marker is not closed")?;
        let (_, rest) = rest.split_once(END).with_context(|| format!("`{name}` has no `{END}`"))?;
        let section = sections.iter().find(|section| section.name == name);
        let body = &section.with_context(|| format!("no section is called `{name}`"))?.body;
        let body = if body.is_empty() { "Not measured in this run.\n" } else { body };
        filled += &format!("{BEGIN}{name} -->\n\n{body}\n{END}{rest}");
    }
    Ok(filled)
}
