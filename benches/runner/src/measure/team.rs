//! Threads for one sample.

use std::time::Duration;

/// How long this thread has waited for a core, or zero where the system does not tell.
pub fn waited() -> Duration {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    Duration::from_nanos(text.split(' ').nth(1).and_then(|nanos| nanos.parse().ok()).unwrap_or(0))
}

/// Runs `work` on `threads` new threads, with each one's number, and collects the results.
pub fn run<R: Send>(threads: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    run_beside(threads, (threads > 1).then_some(0), work, || ()).0
}

/// The same, while the calling thread runs `direct`.
///
/// The threads are pinned to the cores in turn, from `first_core` if there is one: a sample is over
/// before the scheduler would have spread them.
pub fn run_beside<R: Send, D>(
    threads: usize,
    first_core: Option<usize>,
    work: impl Fn(usize) -> R + Sync,
    direct: impl FnOnce() -> D,
) -> (Vec<R>, D) {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    let pinned = |thread: usize| {
        if let Some(&core) = first_core.and_then(|first| cores.iter().cycle().nth(first + thread)) {
            core_affinity::set_for_current(core);
        }
        // The others may be waiting for this thread, so its panic must end the process.
        let work = std::panic::AssertUnwindSafe(|| work(thread));
        std::panic::catch_unwind(work).unwrap_or_else(|_| std::process::exit(101))
    };
    std::thread::scope(|scope| {
        let team: Vec<_> = (0..threads).map(|thread| scope.spawn(move || pinned(thread))).collect();
        let directed = direct();
        (team.into_iter().map(|thread| thread.join().expect("panics exit")).collect(), directed)
    })
}
