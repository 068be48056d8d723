//! Runs one check: `floe-checks CHECK [--seed N] [--seconds N] [--only TEXT]`.
//!
//! A check prints what it covered, or ends the process with the case that failed. With `--seconds`
//! it goes on with random cases for that long. `--only` picks the maps, or the loom models, whose
//! name holds the text.

mod checks;

use std::process::ExitCode;
use std::time::{Duration, Instant};

#[cfg(floe_steps)]
use floe_checks::Kind;

/// The exit status for a wrong command line. A failed check has 1.
const MISUSE: u8 = 2;

pub struct Plan {
    seed: u64,
    /// When a deep run ends.
    deadline: Option<Instant>,
    only: String,
}

impl Plan {
    fn parse(mut args: impl Iterator<Item = String>) -> Option<Self> {
        let mut plan = Self { seed: 1, deadline: None, only: String::new() };
        while let Some(flag) = args.next() {
            let value = args.next()?;
            match flag.as_str() {
                "--seed" => plan.seed = value.parse().ok()?,
                "--seconds" => {
                    plan.deadline =
                        Instant::now().checked_add(Duration::from_secs(value.parse().ok()?));
                }
                "--only" => plan.only = value,
                _ => return None,
            }
        }
        Some(plan)
    }

    /// Those of `all` that `--only` asks for.
    fn select<T>(&self, all: impl Iterator<Item = T>, name: impl Fn(&T) -> String) -> Vec<T> {
        let selected: Vec<_> = all.filter(|one| name(one).contains(&self.only)).collect();
        if selected.is_empty() {
            eprintln!("no map or model has `{}` in its name", self.only);
            std::process::exit(MISUSE.into());
        }
        selected
    }

    #[cfg(floe_steps)]
    fn kinds(&self) -> Vec<Kind> {
        self.select(Kind::ALL.iter().copied(), |kind| kind.name.into())
    }

    /// A map and a seed for each case: `quick` for each map, and more while a deep run lasts.
    #[cfg(floe_steps)]
    fn cases(&self, quick: u64) -> impl Iterator<Item = (Kind, u64)> {
        (0..)
            .take_while(move |&round| round < quick || self.has_time())
            .flat_map(|round| self.kinds().into_iter().map(move |kind| (kind, round)))
            .map(|(kind, round)| (kind, self.seed.wrapping_add(round)))
    }

    fn has_time(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() < deadline)
    }
}

fn main() -> ExitCode {
    let mut args = std::env::args().skip(1);
    let check = args.next().and_then(|name| checks::ALL.iter().find(|check| check.0 == name));
    let (Some((name, check)), Some(plan)) = (check, Plan::parse(args)) else {
        let names: Vec<_> = checks::ALL.iter().map(|check| check.0).collect();
        eprintln!("usage: floe-checks {} [--seed N] [--seconds N] [--only TEXT]", names.join("|"));
        return ExitCode::from(MISUSE);
    };
    floe_checks::exit_on_panic();
    let start = Instant::now();
    let covered = check(&plan);
    println!("{name}: {covered} [seed {}, {:.1?}]", plan.seed, start.elapsed());
    ExitCode::SUCCESS
}
