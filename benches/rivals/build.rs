//! Builds the tables that are written in C. One that does not compile and link here is left out,
//! and the benchmark says so when it runs.

use std::path::PathBuf;

fn main() {
    println!("cargo::rerun-if-changed=c");
    build("mutex", &[], &["pthread"]);
    build("stm", &["-fgnu-tm"], &["itm"]);
    build("urcu", &[], &["urcu-qsbr", "urcu-cds"]);
}

/// Builds `c/NAME.c`, and sets the configuration flag `has_NAME`.
fn build(name: &str, flags: &[&str], libraries: &[&str]) {
    println!("cargo::rustc-check-cfg=cfg(has_{name})");
    let source = format!("c/{name}.c");
    let mut compiler = cc::Build::new();
    compiler.file(&source).std("gnu11").flags(flags);

    let out = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let probe = compiler.try_get_compiler().map_err(|error| error.to_string()).and_then(|tool| {
        let mut command = tool.to_command();
        command.args(["-shared", &source, "-o"]).arg(out.join("probe.so"));
        command.args(libraries.iter().map(|library| format!("-l{library}")));
        let output = command.output().map_err(|error| error.to_string())?;
        let errors = String::from_utf8_lossy(&output.stderr);
        let first = errors.lines().find(|line| line.contains("error")).unwrap_or_default();
        if output.status.success() { Ok(()) } else { Err(first.to_owned()) }
    });
    if let Err(why) = probe {
        println!("cargo::warning=leaving out `{name}`: {why}");
        // A path that does not exist makes cargo try again at every build.
        println!("cargo::rerun-if-changed={}", out.join("missing").display());
        return;
    }
    compiler.compile(name);
    libraries.iter().for_each(|library| println!("cargo::rustc-link-lib={library}"));
    println!("cargo::rustc-cfg=has_{name}");
}
