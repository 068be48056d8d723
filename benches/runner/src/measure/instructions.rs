//! Instructions for each operation, which callgrind counts with no noise.
//!
//! The worker runs under callgrind, which counts only inside [`counted`], and writes a profile
//! each time that [`dump`] is called. A count includes the loop around the table, a tick for each
//! batch, and the allocator.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use floe_bench_table::{BATCH, Entry, Kind, Make, Mix, Op, Session, Tally};

use super::{fill, growth};
use crate::cell::{Cell, Start};
use crate::options::Options;
use crate::results::Figure;

/// The largest key range. Caches play no part, so a small one will do.
pub const KEYS: u32 = 1 << 15;

/// Runs on an empty table, and returns how many operations it had counted.
type Case = fn(&mut dyn Session, u32) -> Result<usize>;

/// Every case, by name.
pub const CASES: [(&str, Case); 10] = [
    ("get-hit", |session, keys| lookups(session, keys, true)),
    ("get-miss", |session, keys| lookups(session, keys, false)),
    ("insert", |session, keys| churn(session, keys, Kind::Insert)),
    ("remove", |session, keys| churn(session, keys, Kind::Remove)),
    ("mix-90", |session, keys| mix(session, keys, 90)),
    ("mix-34", |session, keys| mix(session, keys, 34)),
    ("window", window),
    ("batched", batched),
    ("grow", |session, keys| replay(session, growth::each_key(Kind::Insert, keys), true)),
    ("drain", |session, keys| {
        replay(session, growth::each_key(Kind::Insert, keys), false)?;
        replay(session, growth::draining(keys), true)
    }),
];

pub fn can_count() -> bool {
    Command::new("valgrind").arg("--version").output().is_ok_and(|output| output.status.success())
}

/// Where callgrind writes. It adds a number for each profile, which [`count`] replaces by its case.
fn profile(table: &str, out: &Path) -> PathBuf {
    out.join("callgrind").join(table)
}

/// The command that runs this program under callgrind.
pub fn under_callgrind(table: &str, out: &Path) -> Result<Command> {
    std::fs::create_dir_all(out.join("callgrind"))?;
    let mut command = Command::new("valgrind");
    command.args(["--quiet", "--tool=callgrind", "--vgdb=no"]);
    command.args(["--toggle-collect=floe_bench_counted", "--dump-before=floe_bench_dump"]);
    let file = profile(table, out).display().to_string().replace('%', "%%");
    command.arg(format!("--callgrind-out-file={file}")).arg(std::env::current_exe()?);
    Ok(command)
}

/// Each case's mean, over the sizes of `cell`.
pub fn count(entry: &Entry, cell: Cell, options: &Options) -> Result<Vec<Figure>> {
    let make: Make = entry.numbers.map_err(anyhow::Error::msg)?;
    let profile = profile(entry.name, &options.out);
    let figure = |(number, (name, case)): (usize, (&str, Case))| {
        let sizes = cell.sizes(options.sizes).map(|keys| case(&mut *make().session(), keys));
        let operations = sizes.sum::<Result<usize>>().context(name.to_owned())?;
        dump();
        let kept = profile.with_extension(name);
        std::fs::rename(profile.with_extension(number.to_string()), &kept)
            .context("callgrind wrote no profile")?;
        let text = std::fs::read_to_string(kept)?;
        let total = text.lines().find_map(|line| line.strip_prefix("totals: "));
        let total: f64 = total.context("the profile has no total")?.parse()?;
        ensure!(total > 0.0, "callgrind counted nothing");
        Ok(Figure::new(name, total / operations as f64))
    };
    (1..).zip(CASES).map(figure).collect()
}

/// One batch and its tick.
#[inline(never)]
#[unsafe(export_name = "floe_bench_counted")]
fn counted(session: &mut dyn Session, batch: &mut dyn FnMut(&mut dyn Session) -> Tally) -> Tally {
    let tally = batch(session);
    session.tick();
    tally
}

#[inline(never)]
#[unsafe(export_name = "floe_bench_dump")]
fn dump() {
    black_box("a body of its own, so that no other function is merged with this one");
}

/// Applies `ops`, which must all succeed unless they are lookups.
fn replay(session: &mut dyn Session, ops: impl Iterator<Item = Op>, count: bool) -> Result<usize> {
    let ops: Vec<_> = ops.collect();
    for batch in ops.chunks(BATCH) {
        let tally = if count {
            counted(session, &mut |session| session.replay(batch))
        } else {
            (session.replay(batch), session.tick()).0
        };
        let writes = batch.iter().filter(|op| op.kind != Kind::Get).count();
        ensure!(tally.inserted + tally.removed == writes as u64, "a write changed nothing");
    }
    Ok(ops.len())
}

/// Fills the table as for the paper's workload. Returns the keys that it has, and those it lacks.
fn half_full(session: &mut dyn Session, keys: u32) -> (Vec<u32>, Vec<u32>) {
    fill(session, Start::HalfFull { keys });
    (0..keys).partition(|&key| session.replay(&[Op { kind: Kind::Get, key }]).found == 1)
}

fn each(kind: Kind, keys: &[u32]) -> impl Iterator<Item = Op> {
    keys.iter().map(move |&key| Op { kind, key })
}

fn lookups(session: &mut dyn Session, keys: u32, hit: bool) -> Result<usize> {
    let (present, absent) = half_full(session, keys);
    replay(session, each(Kind::Get, if hit { &present } else { &absent }), true)
}

/// Swaps the keys that the table has for those it lacks, a batch at a time. Only `kind` counts.
fn churn(session: &mut dyn Session, keys: u32, kind: Kind) -> Result<usize> {
    let (present, absent) = half_full(session, keys);
    let mut operations = 0;
    for (old, new) in present.chunks(BATCH).zip(absent.chunks(BATCH)) {
        let removed = replay(session, each(Kind::Remove, old), kind == Kind::Remove)?;
        let inserted = replay(session, each(Kind::Insert, new), kind == Kind::Insert)?;
        operations += if kind == Kind::Insert { inserted } else { removed };
    }
    Ok(operations)
}

/// Counts about as many operations as there are keys.
fn repeat(
    session: &mut dyn Session,
    keys: u32,
    mut batch: impl FnMut(&mut dyn Session) -> Tally,
) -> Result<usize> {
    let batches = (keys as usize).div_ceil(BATCH);
    (0..batches).for_each(|_| _ = counted(session, &mut batch));
    Ok(batches * BATCH)
}

fn mix(session: &mut dyn Session, keys: u32, lookups: u8) -> Result<usize> {
    fill(session, Start::HalfFull { keys });
    let mut mix = Mix::balanced(2, keys, lookups);
    repeat(session, keys, |session| session.mix(&mut mix))
}

fn window(session: &mut dyn Session, keys: u32) -> Result<usize> {
    let (_, mut windows) = fill(session, Start::Windows { keys, threads: 1 });
    repeat(session, keys, |session| session.slide(&mut windows[0]))
}

fn batched(session: &mut dyn Session, keys: u32) -> Result<usize> {
    fill(session, Start::HalfFull { keys });
    let all: Vec<_> = (0..u64::from(keys).next_multiple_of(BATCH as u64)).collect();
    let mut batches = all.chunks(BATCH);
    repeat(session, keys, |session| session.get_all(batches.next().unwrap_or_default()))
}
