//! Figures and tables as text.

use super::pairs::Pairs;
use super::query::Summary;

/// `value` to three significant digits, or all of them before the point.
pub fn number(value: f64) -> String {
    let decimals = match value {
        99.95.. => 0,
        9.995.. => 1,
        0.09995.. | 0.0 => 2,
        _ => 3,
    };
    format!("{value:.decimals$}")
}

/// A median, with half the distance between the quartiles.
pub fn with_spread(summary: Option<Summary>) -> String {
    match summary {
        None => String::new(),
        Some(Summary { median, lower, upper }) if lower == upper || median == 0.0 => number(median),
        Some(Summary { median, lower, upper }) => {
            format!("{} ±{:.0}%", number(median), 50.0 * (upper - lower) / median)
        }
    }
}

/// A ratio, with its interval if it has one.
pub fn with_interval(pairs: &Pairs) -> String {
    let ratio = number(pairs.ratio());
    match pairs.interval() {
        Some((low, high)) => format!("{ratio} ({}–{})", number(low), number(high)),
        None => ratio,
    }
}

/// A table whose first `labels` columns are aligned left and the others right. With no rows it
/// is empty.
pub fn table(header: &[impl AsRef<str>], labels: usize, rows: &[Vec<String>]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let header: Vec<String> = header.iter().map(|title| title.as_ref().into()).collect();
    let width = |column: usize| {
        let texts = rows.iter().chain([&header]).map(|row| row[column].chars().count());
        texts.fold(3, usize::max)
    };
    let widths: Vec<_> = (0..header.len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let padded = row.iter().zip(&widths).enumerate().map(|(column, (text, &width))| {
            if column < labels {
                format!("| {text:<width$} ")
            } else {
                format!("| {text:>width$} ")
            }
        });
        padded.collect::<String>() + "|\n"
    };
    let dashes = |(column, width): (usize, &usize)| {
        "-".repeat(width - 1) + if column < labels { "-" } else { ":" }
    };
    let rule = widths.iter().enumerate().map(dashes).collect();
    [&header, &rule].into_iter().chain(rows).map(line).collect()
}
