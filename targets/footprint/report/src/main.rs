//! Measures one footprint binary, and prints a `MEASURE|VALUE` line for each row of the report.
//!
//! ```text
//! footprint-report BINARY BASELINE [--check] [--symbols] < QEMU_LOG
//! ```
//!
//! `--check` fails if the binary breaks one of floe's limits. `--symbols` explains its flash and
//! its stack on standard error, as a failed check does.

mod binary;
mod stack;
mod trace;

use std::cmp::Reverse;
use std::{env, io};

use anyhow::{Context, Result, bail, ensure};

use binary::Binary;
use stack::Chain;
use trace::Trace;

/// The flash that `get`, `insert`, `remove` and `tick` should add at most. A miss is reported.
const FLASH_TARGET: u32 = 8 * 1024;
/// floe misses that target, so the check catches growth past this instead.
const FLASH_CEILING: u32 = 10 * 1024;
/// The four take less stack than this.
const STACK_TARGET: u32 = 512;

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [binary, baseline, options @ ..] = &arguments[..] else {
        bail!("run this through `targets/run footprint`")
    };
    let has_option = |name| options.iter().any(|option| option == name);
    let (binary, baseline) = (Binary::read(binary)?, Binary::read(baseline)?);
    let mut trace = Trace::follow(&binary, io::stdin().lock())?;
    let chain = stack::deepest(&binary, &trace.indirect_calls)?;
    ensure!(trace.stack_without_allocator <= chain.bytes, "the run went past the stack's bound");
    let flash = binary.flash - baseline.flash;

    let verdict = match flash.checked_sub(FLASH_TARGET) {
        Some(excess @ 1..) if has_option("--check") => format!(" (misses its target by {excess})"),
        _ => String::new(),
    };
    println!("flash added, bytes|{flash}{verdict}");
    println!("static RAM, bytes|{}", binary.ram - baseline.ram);
    println!("heap when full, bytes|{}", trace.heap_when_full.context("the run ended early")?);
    println!("stack, bound without the allocator, bytes|{}", chain.bytes);
    println!("stack, peak with the allocator, bytes|{}", trace.stack);
    for name in ["get", "insert", "remove", "tick"] {
        match trace.instructions.get_mut(name) {
            Some(calls) => {
                calls.sort_unstable();
                let (median, worst) = (calls[calls.len() / 2], calls[calls.len() - 1]);
                println!("`{name}`, instructions, median / worst|{median} / {worst}");
            }
            // The compiler drops the calls of a `tick` that does nothing.
            None if name == "tick" => println!("`tick`, instructions, median / worst|none"),
            None => bail!("the trace has no call of {name}"),
        }
    }
    let masked = if binary.can_mask() { trace.longest_masked.to_string() } else { "never".into() };
    println!("interrupts masked, longest, instructions|{masked}");

    let misses = [
        (flash > FLASH_CEILING).then(|| format!("{flash} bytes of flash, over {FLASH_CEILING}")),
        (chain.bytes >= STACK_TARGET)
            .then(|| format!("{} bytes of stack, not under {STACK_TARGET}", chain.bytes)),
        binary.can_mask().then(|| "an instruction masks interrupts".into()),
    ];
    let misses: Vec<_> = misses.into_iter().flatten().filter(|_| has_option("--check")).collect();
    if has_option("--symbols") || !misses.is_empty() {
        explain(&binary, &baseline, &chain);
    }
    ensure!(misses.is_empty(), "limits broken: {}", misses.join("; "));
    Ok(())
}

fn explain(binary: &Binary, baseline: &Binary, chain: &Chain) {
    let mut added: Vec<_> = binary.functions.values().collect();
    added.retain(|function| {
        let twin = |other: &binary::Function| other.name == function.name;
        function.probe().is_some() || !baseline.functions.values().any(twin)
    });
    added.sort_by_key(|function| Reverse(function.bytes));
    eprintln!(" flash  frame  function");
    for function in added {
        eprintln!("{:6} {:6}  {}", function.bytes, function.frame, function.name);
    }
    eprintln!("the deepest calls:");
    for function in chain.functions.iter().rev().map(|start| &binary.functions[start]) {
        eprintln!("{:13}  {}", function.frame, function.name);
    }
}
