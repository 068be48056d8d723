//! A model of the cache lines that the contexts of a `HashMap` take from each other.
//!
//! It stands in for machines with more cores, and counts lines, not time. It sees floe's atomics
//! and slots, but not the allocator or the first writes to a new block. It prints a table, and
//! fails if an operation's cost grows with the number of contexts.

mod caches;
mod cost;
mod play;

use std::error::Error;
use std::process::ExitCode;

use cost::Cost;
use lexopt::prelude::*;

const USAGE: &str = "usage: benches/run lines [--lookups PERCENT]...";

const CONTEXTS: [usize; 6] = [2, 4, 8, 16, 32, 64];

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("floe-bench-lines: {error}");
            ExitCode::FAILURE
        }
    }
}

/// The percentages of lookups that the command line asks for.
fn mixes() -> Result<Vec<u8>, Box<dyn Error>> {
    let (mut parser, mut mixes) = (lexopt::Parser::from_env(), Vec::new());
    while let Some(argument) = parser.next()? {
        let Long("lookups") = argument else { return Err(USAGE.into()) };
        mixes.push(parser.value()?.parse().ok().filter(|&percent| percent <= 100).ok_or(USAGE)?);
    }
    Ok(if mixes.is_empty() { vec![90, 0] } else { mixes })
}

fn run() -> Result<(), Box<dyn Error>> {
    let (mixes, mut grown) = (mixes()?, String::new());
    play::connect()?;
    let row = |title: &str, fields: [String; CONTEXTS.len()]| {
        println!("| {title:<43} |{}", fields.map(|field| format!(" {field:>6} |")).concat());
    };
    row("lines, by the number of contexts", CONTEXTS.map(|contexts| contexts.to_string()));
    row(&"-".repeat(43), CONTEXTS.map(|_| "-----:".into()));
    for lookups in mixes {
        let costs = CONTEXTS.map(|contexts| play::play(contexts, lookups).each_ref().map(Cost::of));
        let show = |title: &str, figure: fn(&[Cost; 2]) -> f64| {
            row(title, costs.each_ref().map(|costs| format!("{:.2}", figure(costs))));
        };
        show(&format!("{lookups} % lookups: an operation touches"), |[operation, _]| {
            operation.touched
        });
        show("takes from others", |[operation, _]| operation.taken);
        show("of which hot", |[operation, _]| operation.hot());
        show("a tick takes", |[_, tick]| tick.taken);

        let base = &costs[0][0];
        if base.touched < 1.0 {
            return Err("floe's accesses do not reach the model".into());
        }
        for (contexts, [operation, _]) in CONTEXTS.iter().zip(&costs) {
            if let Some(how) = operation.growth(base) {
                grown += &format!("\n  {lookups} % lookups, {contexts} contexts: {how}");
            }
        }
    }
    if grown.is_empty() { Ok(()) } else { Err(format!("an operation's cost grows:{grown}").into()) }
}
