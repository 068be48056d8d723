//! Turns what the `handlers` firmware prints into a Markdown table.

use anyhow::{Context, Result};

use crate::limits::{self, Broken};

/// The firmware's name for each case, and the table's.
const CASES: [(&str, &str); 7] = [
    ("200", "200 entries"),
    ("2000", "2,000 entries"),
    ("20000", "20,000 entries"),
    ("resize", "200 entries, in the middle of a resize"),
    ("guaranteed", "200 entries, with a guarantee"),
    ("one-node", "a bucket of one node, with a full reserve"),
    ("further-node", "each further node adds"),
];

/// The numbers on the line that starts with `case`.
fn figures<const N: usize>(output: &str, case: &str) -> Result<[u32; N]> {
    let line = output.lines().find_map(|line| line.strip_prefix(case)?.strip_prefix(' '));
    let numbers: Option<Vec<_>> =
        line.and_then(|line| line.split(' ').map(|word| word.parse().ok()).collect());
    numbers.and_then(|it| it.try_into().ok()).with_context(|| format!("no `{case}` in: {output}"))
}

/// Prints the table, and what else is measured for floe alone.
pub fn report(output: &str, second_map: u32) -> Result<()> {
    let mut broken = Broken::default();
    let smallest: [u32; 4] = figures(output, "200")?;
    println!("| a handler's worst, instructions | `get` | `insert` | `update` | `remove` |");
    println!("|---|--:|--:|--:|--:|");
    for (case, title) in CASES {
        let row @ [get, insert, update, remove] = figures(output, case)?;
        println!("| {title} | {get} | {insert} | {update} | {remove} |");
        let limit = match case {
            "resize" => limits::HANDLER_WRITE_IN_RESIZE,
            _ => limits::HANDLER_WRITE,
        };
        broken.check(&format!("a handler's get ({title})"), get, limits::HANDLER_GET);
        broken.check(
            &format!("a handler's write ({title})"),
            insert.max(update).max(remove),
            limit,
        );
        if let "2000" | "20000" = case {
            let growth = row.iter().zip(smallest).map(|(large, small)| large.saturating_sub(small));
            let growth = growth.max().unwrap_or(0);
            broken.check(&format!("the rise at {title}"), growth, limits::HANDLER_GROWTH);
        }
    }
    let [tick] = figures(output, "idle-tick")?;
    println!("\nA tick with nothing to do takes {tick} instructions.");
    println!("A second map, of `u16` to `u64`, adds {second_map} bytes of flash.");
    broken.check("a tick with nothing to do", tick, limits::IDLE_TICK);
    broken.check("a second map's flash", second_map, limits::SECOND_MAP);
    broken.verdict()
}
