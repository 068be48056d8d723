//! `word_count` against coreutils, and its errors.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use crate::cargo::{artifact, scratch};

fn word_count(options: &[&str], files: &[PathBuf]) -> Command {
    let mut command = Command::new(artifact("word_count"));
    command.args(options).args(files);
    command
}

/// The same output, made without floe. `echo` keeps one file's last word from the next one's first.
fn coreutils(files: &[PathBuf]) -> Vec<u8> {
    let script = r#"for file; do cat "$file"; echo; done | tr -s '[:space:]' '\n' | sort | uniq -c |
        sort -s -k1,1nr"#;
    let output =
        Command::new("sh").args(["-c", script, "sh"]).args(files).env("LC_ALL", "C").output();
    let Output { status, stdout, stderr } = output.unwrap();
    assert!(status.success() && stderr.is_empty(), "{}", stderr.escape_ascii());
    let lines = stdout.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_start);
    lines.filter(|line| !line.ends_with(b" \n")).flatten().copied().collect()
}

#[track_caller]
fn assert_counts(options: &[&str], files: &[PathBuf], expected: &[u8]) {
    let output = word_count(options, files).output().unwrap();
    assert!(output.status.success(), "{options:?}: {}", output.stderr.escape_ascii());
    assert!(output.stdout == expected, "{options:?}: the counts differ for {files:?}");
}

#[track_caller]
fn assert_fails(command: &mut Command, status: i32, words: &str) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(message.starts_with("word_count: ") && message.contains(words), "{message}");
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(status), &b""[..]));
}

/// Writes each text to a file whose name has a space in it.
fn files(test: &str, texts: &[&[u8]]) -> Vec<PathBuf> {
    let directory = scratch(test);
    let write = |(number, text)| {
        let file = directory.join(format!("text {number}"));
        fs::write(&file, text).map(|()| file).unwrap()
    };
    texts.iter().enumerate().map(write).collect()
}

/// A file of 20,000 words, of which 1,000 differ.
fn numbers(test: &str) -> Vec<PathBuf> {
    let text: String = (0..20_000).map(|n| format!("{} ", n % 1000)).collect();
    files(test, &[text.as_bytes()])
}

#[test]
fn agrees_with_coreutils_on_the_licence_texts() {
    // Systems that are not Debian's kin have only floe's own sources to offer.
    let fallback = || fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src/table"));
    let directory = fs::read_dir("/usr/share/common-licenses").or_else(|_| fallback()).unwrap();
    let files: Vec<_> =
        directory.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    let expected = coreutils(&files);
    assert!(expected.len() > 10_000, "too little text in {files:?}");
    for options in [&[][..], &["--threads", "1"], &["--threads=8", "--arena=1M"]] {
        assert_counts(options, &files, &expected);
    }
}

#[test]
fn counts_any_bytes() {
    let mut rng = fastrand::Rng::with_seed(2014);
    let noise: Vec<_> = (0..100_000).map(|_| rng.u8(..)).collect();
    let texts: [&[u8]; 8] = [
        b"caf\xE9 caf\xC3\xA9 caf\xE9 \xFF\xFE nul\0inside",
        b"",
        b" \t\r\n\x0B\x0C",
        b"\xEF\xBB\xBFone\r\ntwo\x0Bone\r\ntwo",
        b"two",
        &[b'x'; 50_000],
        &[b'\n'; 50_000],
        &noise,
    ];
    let files = files("any_bytes", &texts);
    assert_counts(&["--threads", "4"], &files, &coreutils(&files));
    assert_counts(&[], &files[1..3], b"");
    assert_counts(&[], &files[..1], b"2 caf\xE9\n1 caf\xC3\xA9\n1 nul\0inside\n1 \xFF\xFE\n");
}

#[test]
fn any_arena_gives_the_right_counts_or_says_that_it_is_full() {
    let files = numbers("arenas");
    let expected = coreutils(&files);
    let fits = |size: &str| {
        let output = word_count(&["--threads", "4", "--arena", size], &files).output().unwrap();
        let full = String::from_utf8_lossy(&output.stderr).contains("bytes is full after");
        let outcome = (output.status.code(), full, &output.stdout[..]);
        assert!(
            outcome == (Some(0), false, &expected) || outcome == (Some(1), true, b""),
            "{size}: {output:?}"
        );
        !full
    };
    let outcomes = ["0", "100", "2k", "16K", "48K", "64K", "80K", "96K", "256K"].map(fits);
    assert!(matches!(outcomes, [false, false, false, false, .., true]), "{outcomes:?}");
}

#[test]
fn a_file_that_cannot_be_read_is_named() {
    let good = numbers("unreadable").remove(0);
    let missing = good.with_file_name(OsStr::from_bytes(b"missing\xFF"));
    assert_fails(&mut word_count(&[], &[good, missing]), 1, "missing\u{FFFD}: No such file");
    assert_fails(&mut word_count(&[], &[scratch("a_directory")]), 1, "a_directory: Is a directory");
}

#[test]
fn bad_options_are_explained() {
    let files = files("options", &[b"word"]);
    for (options, status, words) in [
        (&["--arena", "lots"][..], 2, "--arena takes a size"),
        (&["--arena", "-1"], 2, "--arena takes a size"),
        (&["--arena", "99999999999G"], 2, "--arena takes a size"),
        (&["--arena", &usize::MAX.to_string()], 1, "cannot allocate an arena"),
        (&["--threads", "0"], 2, "--threads takes a number"),
        (&["--colour"], 2, "--colour"),
    ] {
        assert_fails(&mut word_count(options, &files), status, words);
    }
    assert_fails(&mut word_count(&[], &[]), 2, "no file named\nusage:");
    assert_fails(&mut word_count(&["--arena"], &[]), 2, "missing argument");
    assert_counts(&["--threads", "1000000"], &files, b"1 word\n");
    assert!(word_count(&["--help"], &[]).output().unwrap().stdout.starts_with(b"usage:"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        word_count(&[], &numbers("pipe")).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    assert_fails(word_count(&[], &numbers("disk")).stdout(full), 1, "cannot write the counts");
}
