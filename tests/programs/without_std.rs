//! Programs on a floe that lacks `std`. Tests always have it, so they are a package of their own.

use std::path::Path;
use std::process::Command;

use crate::cargo::scratch;

#[test]
fn the_keyed_hasher_refuses_to_hash_until_it_has_a_secret() {
    let (root, package) = (env!("CARGO_MANIFEST_DIR"), scratch("without_std"));
    let manifest = format!(
        "package = {{ name = 'without-std', edition = '2024' }}
         bin = [{{ name = 'keyed', path = '{root}/tests/programs/without_std/keyed.rs' }}]
         dependencies.floe = {{ path = '{root}', features = ['keyed'] }}
         [workspace]"
    );
    std::fs::write(package.join("Cargo.toml"), manifest).unwrap();
    std::fs::copy(Path::new(root).join("Cargo.lock"), package.join("Cargo.lock")).unwrap();
    let output = Command::new(env!("CARGO"))
        .args(["run", "--quiet", "--offline", "--target-dir", "../without_std-build"])
        .current_dir(package)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
