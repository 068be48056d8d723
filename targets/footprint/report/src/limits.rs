//! What floe's default map may cost on the Cortex-M3. Past one of these, a change is a regression.

use anyhow::{Result, ensure};

/// Bytes of flash for `get`, `insert`, `remove` and `tick`.
pub const FLASH: u32 = 12_032;
/// Bytes of flash that a second map adds.
pub const SECOND_MAP: u32 = 5760;
/// Bytes of stack, on any path.
pub const STACK: u32 = 536;

// The rest are instructions.
pub const INSERT_MEDIAN: u32 = 230;
pub const INSERT_WORST: u32 = 4200;
pub const IDLE_TICK: u32 = 150;
pub const HANDLER_GET: u32 = 200;
pub const HANDLER_WRITE: u32 = 2300;
pub const HANDLER_WRITE_IN_RESIZE: u32 = 4900;
/// How much more a handler may take in a larger table than in the smallest.
pub const HANDLER_GROWTH: u32 = 100;

/// The limits that a run has broken.
#[derive(Default)]
pub struct Broken(pub Vec<String>);

impl Broken {
    pub fn check(&mut self, what: &str, value: u32, limit: u32) {
        if value > limit {
            self.0.push(format!("{what} is {value}, over {limit}"));
        }
    }

    pub fn verdict(self) -> Result<()> {
        ensure!(self.0.is_empty(), "limits broken: {}", self.0.join("; "));
        Ok(())
    }
}
