//! The firmware's command line, which QEMU passes through semihosting: `SEED [FAULT]`.

use semihosting::experimental::env;

/// A failure to cause on purpose, which shows that the run notices it.
#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    /// One packet goes into the map and not into the ledger.
    Mismatch,
    /// A handler panics.
    Panic,
    /// A handler never returns.
    Hang,
    /// The map is never dropped.
    Leak,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub seed: u64,
    pub fault: Option<Fault>,
}

impl Options {
    pub fn from_command_line() -> Self {
        let line = env::args::<64>().expect("the command line is too long");
        let word = || (&line).next().map(|word| word.expect("not UTF-8"));
        let seed = word().and_then(|seed| seed.parse().ok());
        Self {
            seed: seed.expect("the seed must be a whole number below 2^64"),
            fault: word().map(|name| match name {
                "mismatch" => Fault::Mismatch,
                "panic" => Fault::Panic,
                "hang" => Fault::Hang,
                "leak" => Fault::Leak,
                _ => panic!("no fault is called {name}"),
            }),
        }
    }
}
