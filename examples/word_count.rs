//! Several threads count the words of some files, in one map inside a fixed arena.
//!
//! ```sh
//! cargo run --release --features talc --example word_count -- --arena 512K README.md
//! ```

use std::ffi::OsString;
use std::hash::RandomState;
use std::io::{self, BufWriter, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Mutex;
use std::{fs, thread};

use floe::{Context, Domain, Error, HashMap};
use lexopt::prelude::*;
use talc::{TalcLock, source::Manual};

const USAGE: &str = "usage: word_count [--arena BYTES[K|M|G]] [--threads N] FILE...";
const HELP: &str = "\
Prints `COUNT WORD` for each word, the commonest first. A word is any run of bytes between ASCII
white space. The counts live in the arena (default 64M); the files are read whole, outside it.";

/// About how many bytes of text a thread takes at a time.
const PIECE: usize = 8 * 1024;

/// The keys point into the text. They come from outside, hence the keyed hasher.
type Counts<'d, 't> = HashMap<'d, &'t [u8], u64, RandomState>;

type Failure = Box<dyn std::error::Error>;

struct Options {
    arena: usize,
    threads: NonZeroUsize,
    files: Vec<PathBuf>,
}

fn parse_size(text: &str) -> Result<usize, &'static str> {
    let units = [("K", 1 << 10), ("M", 1 << 20), ("G", 1 << 30), ("", 1)];
    let upper = text.to_ascii_uppercase();
    let bytes =
        |(suffix, unit)| upper.strip_suffix(suffix)?.parse::<usize>().ok()?.checked_mul(unit);
    units.into_iter().find_map(bytes).ok_or("--arena takes a size such as 65536, 64K or 2M")
}

fn parse_threads(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "--threads takes a number from 1 up")
}

/// Returns `None` if help was asked for.
fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Option<Options>, lexopt::Error> {
    let threads = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let mut options = Options { arena: 64 << 20, threads, files: Vec::new() };
    let mut parser = lexopt::Parser::from_iter(arguments);
    while let Some(argument) = parser.next()? {
        match argument {
            Long("arena") => options.arena = parser.value()?.parse_with(parse_size)?,
            Long("threads") => options.threads = parser.value()?.parse_with(parse_threads)?,
            Short('h') | Long("help") => return Ok(None),
            Value(file) => options.files.push(file.into()),
            _ => return Err(argument.unexpected()),
        }
    }
    if options.files.is_empty() { Err("no file named".into()) } else { Ok(Some(options)) }
}

/// A heap of exactly `bytes`, which lasts as long as the process. `floe::Arena` is the same with
/// a size that is fixed at compile time, and needs no `unsafe`.
fn arena(bytes: usize) -> Result<TalcLock<spin::mutex::SpinMutex<()>, Manual>, Failure> {
    let mut memory = Vec::<u8>::new();
    memory
        .try_reserve_exact(bytes)
        .map_err(|_| format!("cannot allocate an arena of {bytes} bytes"))?;
    let heap = TalcLock::new(Manual);
    // SAFETY: the buffer has `bytes` bytes, is never freed, and nothing else refers to it.
    // If it is too small to claim, every allocation fails, as in any full arena.
    unsafe { heap.lock().claim(std::mem::ManuallyDrop::new(memory).as_mut_ptr(), bytes) };
    Ok(heap)
}

/// `isspace` in the C locale.
fn is_space(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// Cuts `text` after at least `from` bytes, where no word is split.
fn cut(text: &[u8], from: usize) -> (&[u8], &[u8]) {
    let space = text.iter().skip(from).position(is_space);
    text.split_at(space.map_or(text.len(), |offset| from + offset + 1))
}

fn pieces(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let piece;
        (piece, text) = cut(text, PIECE);
        (!piece.is_empty()).then_some(piece)
    })
}

/// Counts one word, waiting for the others to tick if that will free memory.
fn count_word<'t>(counts: &Counts<'_, 't>, word: &'t [u8], cx: &mut Context) -> Result<(), Error> {
    loop {
        let counted = counts.update_or_insert(word, |count| count + 1, 1, cx).map(drop);
        cx.tick();
        match counted.map_err(Error::from) {
            Err(Error::NotTicked { .. }) => cx.offline(thread::yield_now),
            result => return result,
        }
    }
}

/// Counts pieces until none is left. If the arena is full, it puts back what it has not counted.
fn work<'t>(
    domain: &Domain,
    counts: &Counts<'_, 't>,
    queue: &Mutex<Vec<&'t [u8]>>,
) -> Result<(), Error> {
    let mut cx = domain.register()?;
    while let Some(mut text) = cx.offline(|| queue.lock().unwrap().pop()) {
        while !text.is_empty() {
            let (head, rest) = cut(text, 0);
            if let Some(word) = head.split(is_space).next().filter(|word| !word.is_empty()) {
                count_word(counts, word, &mut cx)
                    .inspect_err(|_| queue.lock().unwrap().push(text))?;
            }
            text = rest;
        }
    }
    Ok(())
}

fn print(mut words: Vec<(&[u8], u64)>) -> io::Result<()> {
    words.sort_unstable_by_key(|&(word, count)| (std::cmp::Reverse(count), word));
    let mut out = BufWriter::new(io::stdout().lock());
    for (word, count) in words {
        write!(out, "{count} ")?;
        out.write_all(word)?;
        writeln!(out)?;
    }
    out.flush()
}

fn run(options: &Options) -> Result<(), Failure> {
    let read =
        |file: &PathBuf| fs::read(file).map_err(|error| format!("{}: {error}", file.display()));
    let texts = options.files.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    let queue: Vec<_> = texts.iter().flat_map(|text| pieces(text)).collect();
    let threads = options.threads.get().min(queue.len());
    let queue = Mutex::new(queue);

    let heap = arena(options.arena)?;
    let domain = Domain::with_limit(&heap, options.arena);
    let counts = Counts::with_hasher(RandomState::new(), &domain);
    let full = |_| {
        let (bytes, words) = (options.arena, counts.len());
        format!("the arena of {bytes} bytes is full after {words} different words: raise --arena")
    };
    // Later contexts reuse this one's record, so the last two below need no more memory.
    domain.register().map_err(full)?;

    thread::scope(|scope| {
        let spawn =
            |_| thread::Builder::new().spawn_scoped(scope, || work(&domain, &counts, &queue));
        (0..threads).map(spawn).try_for_each(|thread| thread.map(drop))
    })
    .map_err(|error| format!("cannot start a thread: {error}"))?;
    // A thread may have run out because of what the others had cached. Alone, full means full.
    work(&domain, &counts, &queue).map_err(full)?;

    let cx = domain.register().map_err(full)?;
    match print(counts.iter(&cx).map(|(&word, &count)| (word, count)).collect()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the counts: {error}").into())
        }
        _ => Ok(()),
    }
}

fn main() -> ExitCode {
    let (failure, status) = match parse(std::env::args_os()) {
        Ok(Some(options)) => match run(&options) {
            Ok(()) => return ExitCode::SUCCESS,
            Err(failure) => (failure.to_string(), 1),
        },
        Ok(None) => {
            println!("{USAGE}\n\n{HELP}");
            return ExitCode::SUCCESS;
        }
        Err(error) => (format!("{error}\n{USAGE}"), 2),
    };
    eprintln!("word_count: {failure}");
    ExitCode::from(status)
}
