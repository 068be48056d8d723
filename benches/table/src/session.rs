//! The measured loops, compiled once for each table.

use crate::{BATCH, Handle, Mix, Op, Table, Tally, Window};

/// A [`Table`] of any type.
pub trait AnyTable: Send + Sync {
    /// See [`Table::handle`].
    fn session(&self) -> Box<dyn Session + '_>;
}

impl<T: Table> AnyTable for T {
    fn session(&self) -> Box<dyn Session + '_> {
        Box::new(Padded(self.handle()))
    }
}

/// A [`Handle`] of any type.
pub trait Session {
    /// Applies the next [`BATCH`] operations of `mix`, drawing each as it goes.
    fn mix(&mut self, mix: &mut Mix) -> Tally;

    /// The same, with [`Handle::contains`] for the lookups.
    fn mix_as_set(&mut self, mix: &mut Mix) -> Tally;

    /// Applies the next [`BATCH`] operations of `window`.
    fn slide(&mut self, window: &mut Window) -> Tally;

    /// Applies `ops`.
    fn replay(&mut self, ops: &[Op]) -> Tally;

    /// See [`Handle::get_all`].
    fn get_all(&mut self, keys: &[u64]) -> Tally;

    /// See [`Handle::tick`].
    fn tick(&mut self);
}

/// Keeps two threads' handles off one pair of cache lines.
#[repr(align(128))]
struct Padded<H>(H);

impl<H: Handle> Padded<H> {
    #[inline]
    fn draw_and_apply<const READ: bool, S: Clone>(
        &mut self,
        stream: &mut S,
        draw: impl Fn(&mut S) -> Op,
    ) -> Tally {
        // Locals stay in registers across the table's fences.
        let (mut local, mut tally) = (stream.clone(), Tally::default());
        self.0.apply::<READ>((0..BATCH).map(|_| draw(&mut local)), &mut tally);
        *stream = local;
        tally
    }
}

impl<H: Handle> Session for Padded<H> {
    fn mix(&mut self, mix: &mut Mix) -> Tally {
        self.draw_and_apply::<true, _>(mix, Mix::draw)
    }

    fn mix_as_set(&mut self, mix: &mut Mix) -> Tally {
        self.draw_and_apply::<false, _>(mix, Mix::draw)
    }

    fn slide(&mut self, window: &mut Window) -> Tally {
        self.draw_and_apply::<true, _>(window, Window::draw)
    }

    fn replay(&mut self, ops: &[Op]) -> Tally {
        let mut tally = Tally::default();
        self.0.apply::<true>(ops.iter().copied(), &mut tally);
        tally
    }

    fn get_all(&mut self, keys: &[u64]) -> Tally {
        let mut tally = Tally::default();
        self.0.get_all(keys, &mut tally);
        tally
    }

    fn tick(&mut self) {
        self.0.tick();
    }
}
