//! Measures floe beside other concurrent hash tables. `--help` lists the options.

fn main() -> std::process::ExitCode {
    floe_bench_runner::main(&floe_bench::entries())
}
