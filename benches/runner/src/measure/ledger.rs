//! The check that ends every run.

use floe_bench_table::{BATCH, Session, Tally};

/// The sum of what every operation on one table returned.
#[derive(Debug, Default)]
pub struct Ledger(Tally);

impl Ledger {
    /// Enters more results.
    pub fn add(&mut self, tally: Tally) {
        self.0 += tally;
    }

    /// Checks that the table holds as many entries as inserts added and removals left. It looks
    /// up all of `keys`, since a table's own count could only repeat what it returned. If
    /// nothing was removed, it also checks that the values show every update.
    pub fn check(
        &self,
        session: &mut dyn Session,
        keys: impl Iterator<Item = u32>,
    ) -> Result<(), String> {
        let (mut census, mut keys) = (Tally::default(), keys.map(u64::from).peekable());
        while keys.peek().is_some() {
            census += session.get_all(&keys.by_ref().take(BATCH).collect::<Vec<_>>());
            session.tick();
        }
        let Tally { inserted, removed, bumped, .. } = self.0;
        if inserted != removed + census.found {
            let found = census.found;
            return Err(format!("{inserted} inserts and {removed} removals left {found} entries"));
        }
        if removed == 0 && census.sum as u32 != bumped as u32 {
            return Err(format!("the values show {} of {bumped} updates", census.sum as u32));
        }
        Ok(())
    }
}
