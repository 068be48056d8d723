//! Each file in `rejected/` must get exactly the errors that its comments ask for.
//!
//! `//~ WORDS` asks for an error on its line whose full text has those words. A line without it must
//! have no error, so the sound twin of each mistake shows that nothing else is in the way. A
//! further `//~ not WORDS` asks that no error on the line has those.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::cargo::{artifact, scratch};

/// The line and the text of each error in `file`.
fn errors_in(file: &Path, name: &str) -> Vec<(usize, String)> {
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "--error-format=json"]);
    rustc.arg("--extern").arg(format!("floe={}", artifact("floe").display()));
    rustc.arg("-L").arg(artifact("foldhash").parent().unwrap());
    let output = rustc.arg("--out-dir").arg(scratch(name)).arg(file).output().unwrap();

    let locate = |error: Value| {
        let span = error["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
        // The rendering quotes the source, whose comments must not satisfy themselves.
        let lines = error["rendered"].as_str()?.lines().filter_map(|line| line.split("//~").next());
        Some((span["line_start"].as_u64()? as usize, lines.collect::<Vec<_>>().join("\n")))
    };
    let messages = serde_json::Deserializer::from_slice(&output.stderr).into_iter::<Value>();
    messages
        .map(Result::unwrap)
        .filter(|message| message["level"] == "error")
        .filter_map(locate)
        .collect()
}

fn check(name: &str) {
    let file =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/programs/rejected/{name}.rs"));
    let (errors, source) = (errors_in(&file, name), std::fs::read_to_string(&file).unwrap());
    assert!(source.contains("//~"), "{name} asks for no error");
    let mut complaints = String::new();
    for (number, line) in (1..).zip(source.lines()) {
        let found: Vec<_> =
            errors.iter().filter(|error| error.0 == number).map(|error| &*error.1).collect();
        let wanted: Vec<_> = line.split("//~").skip(1).map(str::trim).collect();
        let says = |words: &str| found.iter().any(|text| text.contains(words));
        let holds = |ask: &&str| ask.strip_prefix("not ").map_or(says(ask), |words| !says(words));
        if wanted.is_empty() != found.is_empty() || !wanted.iter().all(holds) {
            complaints +=
                &format!("{name}.rs:{number}: wanted {wanted:?}, got:\n{}\n", found.concat());
        }
    }
    assert!(complaints.is_empty(), "{complaints}");
}

#[test]
fn a_reference_past_a_tick_a_sleep_a_handler_or_its_map() {
    check("references");
}

#[test]
fn a_stored_borrow_that_could_dangle() {
    check("lifetimes");
}

#[test]
fn a_shared_context_or_a_thread_bound_value_crossing_threads() {
    check("threads");
}

#[test]
fn a_type_that_is_not_copy_points_to_the_boxed_map() {
    check("not_copy");
}

#[test]
fn other_storage_errors_name_their_own_cause() {
    check("storage");
}

#[test]
fn a_context_shared_across_an_await_points_to_the_offline_call() {
    check("tasks");
}

/// rustc puts these errors on no line of the program, so they are told apart by the size they name.
#[test]
fn an_arena_too_small_for_its_index() {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs/rejected/small_arena.rs");
    let errors = errors_in(&file, "small_arena");
    let rejects =
        |arena| errors.iter().any(|it| it.1.contains("too small") && it.1.contains(arena));
    assert!(errors.len() == 2 && rejects("Arena::<0>") && rejects("Arena::<64>"), "{errors:#?}");
}
