//! The build script of every firmware crate: it names the linker scripts.

use std::env;

fn main() {
    let variable = |name| env::var(name).expect("cargo sets this for build scripts");
    let scripts: &[_] = match variable("CARGO_CFG_TARGET_ARCH").as_str() {
        // cortex-m-rt's script includes memory.x by itself.
        "arm" => &["link.x"],
        "riscv32" | "riscv64" => &["memory.x", "link.x"],
        "aarch64" => &["memory.x", "image.ld"],
        other => panic!("this is firmware and does not run on {other}: build it with targets/run"),
    };
    for script in scripts {
        println!("cargo::rustc-link-arg=-T{script}");
    }
    // The footprint firmware logs nothing.
    if variable("CARGO_PKG_NAME") != "footprint" {
        println!("cargo::rustc-link-arg=-Tdefmt.x");
    }
    println!("cargo::rustc-link-search={}", variable("CARGO_MANIFEST_DIR"));
    println!("cargo::rerun-if-changed=memory.x");
}
