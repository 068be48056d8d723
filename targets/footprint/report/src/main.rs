//! Measures one footprint binary, and prints a `MEASURE|VALUE` line for each row of the report.
//!
//! ```text
//! footprint-report BINARY BASELINE [--check] [--symbols] < QEMU_LOG
//! footprint-report TWO_MAPS ONE_MAP --handlers < OUTPUT
//! ```
//!
//! `--check` fails if the binary breaks one of floe's limits. `--symbols` explains its flash and
//! its stack on standard error, as a failed check does. The second form is for floe alone: see
//! [`handlers`].

mod binary;
mod handlers;
mod limits;
mod stack;
mod trace;

use std::cmp::Reverse;
use std::{env, io};

use anyhow::{Context, Result, bail, ensure};

use binary::Binary;
use limits::Broken;
use stack::Chain;
use trace::Trace;

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [binary, baseline, options @ ..] = &arguments[..] else {
        bail!("run this through `targets/run footprint`")
    };
    let has_option = |name| options.iter().any(|option| option == name);
    let (binary, baseline) = (Binary::read(binary)?, Binary::read(baseline)?);
    let flash = binary.flash - baseline.flash;
    if has_option("--handlers") {
        return handlers::report(&io::read_to_string(io::stdin())?, flash);
    }
    let mut trace = Trace::follow(&binary, io::stdin().lock())?;
    let chain = stack::deepest(&binary, &trace.indirect_calls)?;
    ensure!(trace.stack_without_allocator <= chain.bytes, "the run went past the stack's bound");

    let mut broken = Broken::default();
    broken.check("flash", flash, limits::FLASH);
    broken.check("the stack", chain.bytes, limits::STACK);
    broken.0.extend(binary.can_mask().then(|| "an instruction masks interrupts".into()));
    println!("flash added, bytes|{flash}");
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
                if name == "insert" {
                    broken.check("the median insert", median, limits::INSERT_MEDIAN);
                    broken.check("the worst insert", worst, limits::INSERT_WORST);
                }
            }
            // The compiler drops the calls of a `tick` that does nothing.
            None if name == "tick" => println!("`tick`, instructions, median / worst|none"),
            None => bail!("the trace has no call of {name}"),
        }
    }
    let masked = if binary.can_mask() { trace.longest_masked.to_string() } else { "never".into() };
    println!("interrupts masked, longest, instructions|{masked}");

    if !has_option("--check") {
        broken.0.clear();
    }
    if has_option("--symbols") || !broken.0.is_empty() {
        explain(&binary, &baseline, &chain);
    }
    broken.verdict()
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
