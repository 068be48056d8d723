//! The connection table, and the ledger that checks it.
//!
//! The map holds each flow's packet count. Whoever counts a packet then adds one to the flow's line
//! in the ledger, and whoever expires a flow subtracts the count that `remove` returned. These
//! commute, so however writers race, the ledger equals the map once they have all stopped. A lost,
//! doubled or resurrected write leaves a difference.

use floe::{Buckets, Context, DefaultHashBuilder, Domain, Error, Inline, Map};
use portable_atomic::{AtomicU16, Ordering};

use crate::place::Place;

/// Flows below this stay in the table throughout, so a lookup must always find them.
pub const PINNED: usize = 4;

/// Who is calling.
#[derive(Clone, Copy)]
pub struct Caller<'a, 'd> {
    pub cx: &'a Context<'d>,
    pub core: usize,
    /// Where an interrupt lands if it finds this caller in the map.
    pub place: Place,
}

pub struct Flows<'d, K: Buckets> {
    /// From a flow's address to its number (high half) and packet count (low half, wrapping).
    pub map: Map<'d, u32, u32, DefaultHashBuilder, Inline, K>,
    ledger: &'d [AtomicU16],
}

/// A flow's key: an address in 10.0.0.0/8.
fn address(flow: usize) -> u32 {
    0x0a00_0000 + flow as u32
}

fn value(flow: usize, packets: u16) -> u32 {
    (flow as u32) << 16 | u32::from(packets)
}

/// The count in a value that the map returned for `flow`.
fn packets(flow: usize, value: u32) -> u16 {
    assert!(value >> 16 == flow as u32, "mismatch: flow {flow} holds {value:#x}");
    value as u16
}

impl<'d, K: Buckets> Flows<'d, K> {
    pub fn new(domain: &'d Domain<'_>, ledger: &'d [AtomicU16]) -> Self {
        // Relaxed: no other core or handler has the ledger yet.
        ledger.iter().for_each(|line| line.store(0, Ordering::Relaxed));
        let map = Map::new(domain);
        Self { map, ledger }
    }

    /// How many distinct flows there are.
    pub fn range(&self) -> usize {
        self.ledger.len()
    }

    /// Counts one packet, adding the flow if it is new.
    pub fn count_packet(&self, flow: usize, by: Caller) -> Result<(), Error> {
        self.count_in_map(flow, by)?;
        // Release: whoever sees the line grow also sees the write to the map.
        self.ledger[flow].fetch_add(1, Ordering::Release);
        Ok(())
    }

    /// Counts a packet without telling the ledger.
    pub fn count_in_map(&self, flow: usize, by: Caller) -> Result<(), Error> {
        let one_more = |old: &u32| value(flow, packets(flow, *old).wrapping_add(1));
        let write = || self.map.update_or_insert(address(flow), one_more, value(flow, 1), by.cx);
        let new = by.place.during(by.core, write).map_err(|failed| failed.error)?;
        packets(flow, *new);
        Ok(())
    }

    /// Removes the flow if it is there.
    pub fn expire(&self, flow: usize, by: Caller) -> Result<(), Error> {
        if let Some(old) = by.place.during(by.core, || self.map.remove(&address(flow), by.cx))? {
            // Relaxed: the line of a flow that expires is only compared after a barrier.
            self.ledger[flow].fetch_sub(packets(flow, *old), Ordering::Relaxed);
        }
        Ok(())
    }

    /// Looks the flow up while others write. A pinned flow must be there, and not stale.
    pub fn look_up(&self, flow: usize, by: Caller) -> Option<u16> {
        // Acquire: pairs with `count_packet`.
        let counted = self.ledger[flow].load(Ordering::Acquire);
        let found = by.place.during(by.core, || self.map.get(&address(flow), by.cx));
        let found = found.map(|value| packets(flow, *value));
        assert!(
            flow >= PINNED || found.is_some_and(|found| found.wrapping_sub(counted) as i16 >= 0),
            "mismatch: pinned flow {flow} had {counted} packets, then a lookup gave {found:?}"
        );
        found
    }

    /// Compares lookups, iteration and `len` with the ledger, while nobody writes. Returns the
    /// number of flows.
    pub fn audit(&self, by: Caller) -> usize {
        let (mut flows, mut sum) = (0, 0u32);
        for (flow, line) in self.ledger.iter().enumerate() {
            // Relaxed: the writers have passed a barrier since.
            let (found, counted) = (self.look_up(flow, by), line.load(Ordering::Relaxed));
            assert!(
                found.unwrap_or(0) == counted,
                "mismatch: flow {flow} has {found:?} packets in the map and {counted} in the ledger"
            );
            if found.is_some() {
                flows += 1;
                sum = sum.wrapping_add(address(flow) ^ value(flow, counted));
            }
        }
        let iterated = self.map.iter(by.cx).fold((0, 0u32), |(flows, sum), (key, value)| {
            (flows + 1, sum.wrapping_add(key ^ value))
        });
        assert_eq!(iterated, (flows, sum), "mismatch: iteration");
        assert_eq!(self.map.len(), flows, "mismatch: len()");
        flows
    }
}
