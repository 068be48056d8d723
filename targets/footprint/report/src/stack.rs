//! The deepest that the stack can get on any path, taken or not, from the call graph.
//!
//! Calls through a pointer count where the trace saw them. The rest go to destructors and deferred
//! callbacks, of which this firmware has none.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result, ensure};

use crate::binary::{Address, Binary};

/// A chain of calls, innermost first, and the stack that it takes.
#[derive(Clone, Default)]
pub struct Chain {
    pub bytes: u32,
    pub functions: Vec<Address>,
}

/// The deepest chain under any probe, without the allocator. Recursion is an error.
pub fn deepest(binary: &Binary, indirect: &BTreeSet<(Address, Address)>) -> Result<Chain> {
    let mut search = Search { binary, indirect, chains: HashMap::new() };
    let probes = binary.functions.iter().filter(|(_, function)| function.probe().is_some());
    search.deepest_of(probes.map(|(&start, _)| start))
}

struct Search<'a> {
    binary: &'a Binary,
    /// Callers, and what they called through a pointer.
    indirect: &'a BTreeSet<(Address, Address)>,
    /// The deepest chain from each function, or `None` while the search is below it.
    chains: HashMap<Address, Option<Chain>>,
}

impl Search<'_> {
    fn deepest_of(&mut self, starts: impl Iterator<Item = Address>) -> Result<Chain> {
        let chains: Vec<_> = starts.map(|start| self.chain(start)).collect::<Result<_>>()?;
        Ok(chains.into_iter().max_by_key(|chain| chain.bytes).unwrap_or_default())
    }

    fn chain(&mut self, start: Address) -> Result<Chain> {
        let function = self.binary.functions.get(&start).context("a call into no function")?;
        if function.is_allocator() {
            return Ok(Chain::default());
        }
        if let Some(known) = self.chains.get(&start) {
            return known.clone().with_context(|| format!("{} is recursive", function.name));
        }
        ensure!(!function.has_variable_frame, "{} has a frame of unknown size", function.name);
        self.chains.insert(start, None);
        let seen = self.indirect.range((start, 0)..=(start, Address::MAX)).map(|call| call.1);
        let mut chain = self.deepest_of(function.calls.iter().copied().chain(seen))?;
        chain.bytes += function.frame;
        chain.functions.push(start);
        let tail = self.deepest_of(function.tail_calls.iter().copied())?;
        if tail.bytes > chain.bytes {
            chain = tail;
        }
        self.chains.insert(start, Some(chain.clone()));
        Ok(chain)
    }
}
