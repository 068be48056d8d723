//! Finds what cargo built.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

/// Cargo's account of the library and the examples. After a plain `cargo test` they are all fresh.
static ARTIFACTS: LazyLock<Vec<Value>> = LazyLock::new(|| {
    let output = Command::new(env!("CARGO"))
        .args(["build", "--examples", "--message-format=json-render-diagnostics"])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    messages
        .map(Result::unwrap)
        .filter(|message| message["reason"] == "compiler-artifact")
        .collect()
});

/// The first file that cargo made for the target called `name`.
pub fn artifact(name: &str) -> &'static Path {
    let found = ARTIFACTS.iter().find(|artifact| artifact["target"]["name"] == name);
    found.and_then(|artifact| artifact["filenames"][0].as_str()).expect(name).as_ref()
}

/// An empty directory for one test.
pub fn scratch(name: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    if directory.exists() {
        std::fs::remove_dir_all(&directory).unwrap();
    }
    std::fs::create_dir_all(&directory).unwrap();
    directory
}
