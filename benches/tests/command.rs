//! The command, as a user runs it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const HEADER: &str = "workload,keys,lookups,threads,size,table,round,metric,step,value\n";

struct Run {
    succeeded: bool,
    output: String,
    errors: String,
}

/// An empty directory for one test.
fn scratch(name: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    if directory.exists() {
        fs::remove_dir_all(&directory).unwrap();
    }
    fs::create_dir_all(&directory).unwrap();
    directory
}

fn bench(directory: &Path, arguments: &str) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_floe-bench"));
    command.current_dir(directory).args(["--out", "out"]).args(arguments.split(' '));
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        succeeded: output.status.success(),
        output: text(output.stdout),
        errors: text(output.stderr),
    }
}

/// The fields after the first, in the row of a Markdown table that starts with `first`.
fn row<'a>(text: &'a str, first: &str) -> Vec<&'a str> {
    let mut rows = text.lines().map(|line| line.trim_matches('|').split('|').map(str::trim));
    let found =
        rows.find_map(|mut fields| (fields.next() == Some(first)).then(|| fields.collect()));
    found.unwrap_or_else(|| panic!("no row `{first}` in\n{text}"))
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let directory = scratch("bad-input");
    fs::write(directory.join("other.csv"), "a,b\n1,2\n").unwrap();
    fs::write(directory.join("nan.csv"), format!("{HEADER}paper,8,0,1,8,floe,0,mops,0,NaN\n"))
        .unwrap();
    fs::write(directory.join("empty.csv"), HEADER).unwrap();
    fs::write(directory.join("page.md"), "<!-- begin nonsense -->\n<!-- end -->\n").unwrap();
    for (arguments, cause) in [
        ("--tables floe,flow", "papaya, dashmap, scc"),
        ("--workloads papers", "paper, window, contains"),
        ("--ranges 8,99", "`99` is not a number from 1 to 30"),
        ("--rounds 0", "`0` is not a number from 1"),
        ("--sizes 0", "`0` is not a number from 1"),
        ("--millis 1,2", "takes one number"),
        ("--fast", "try --help"),
        ("--tables hashbrown --threads 2 --workloads paper", "none of these tables runs"),
        ("--workloads strings --words absent", "cannot read absent"),
        ("--report absent.csv", "cannot read absent.csv"),
        ("--report other.csv", "the header is not"),
        ("--report nan.csv", "line 2"),
        ("--report empty.csv --docs page.md", "no section is called `nonsense`"),
    ] {
        let Run { succeeded, errors, .. } = bench(&directory, arguments);
        assert!(!succeeded && errors.contains(cause), "{arguments}: {errors}");
    }
}

#[test]
fn a_ratio_is_the_median_of_pairs_and_a_geometric_mean_over_sizes_and_cells() {
    let directory = scratch("ratios");
    let mut csv = HEADER.to_owned();
    for (cell, table, metric, samples) in [
        // The pairs give 2, 2 and 100. The ratio of the medians would be 10.
        ("paper,256,90,1,256", "floe", "mops", &[20, 200, 100][..]),
        ("paper,256,90,1,256", "papaya", "mops", &[10, 100, 1]),
        ("paper,256,90,1,182", "floe", "mops", &[32, 32, 32]),
        ("paper,256,90,1,182", "papaya", "mops", &[1, 1, 1]),
        ("paper,256,0,2,256", "floe", "mops", &[1, 2, 3]),
        ("paper,256,0,2,256", "papaya", "mops", &[4, 8, 12]),
        ("paper,256,100,1,256", "dashmap", "mops", &[50]),
        ("batched,256,100,1,256", "floe", "mops", &[60]),
        ("batched,256,100,1,256", "dashmap", "mops", &[30]),
        ("batched,256,100,1,256", "hashbrown", "mops", &[600]),
        ("zipf,256,50,1,256", "floe-atomic", "mops", &[60]),
        ("zipf,256,50,1,256", "dashmap", "mops", &[30]),
        ("zipf,256,50,1,256", "dashmap-atomic", "mops", &[40]),
        ("latency,1000,0,1,1000", "floe", "insert-ns-max", &[5, 900, 7]),
        ("latency,1000,0,1,1000", "dashmap", "insert-ns-max", &[100, 100, 100]),
    ] {
        for (round, value) in samples.iter().enumerate() {
            csv += &format!("{cell},{table},{round},{metric},0,{value}\n");
        }
    }
    fs::write(directory.join("made-up.csv"), csv).unwrap();
    let output = bench(&directory, "--report made-up.csv").output;
    for (measure, expected) in [
        ("2^8 keys, 90 % lookups, 1 thread", "8.00 (8.00–56.6)"),
        ("the paper's", "papaya 1/2 (0.25)"),
        ("batched lookups, over the fastest peer's loop", "1.20"),
        ("Zipfian counters, over the faster form of dashmap", "1.50"),
        ("time of the slowest insert or tick, over dashmap's", "0.070 (0.050–9.00)"),
    ] {
        assert_eq!(row(&output, measure), [expected], "{measure}");
    }
    let (_, means) = output.split_once("on all of the paper's workload").unwrap();
    assert_eq!(row(means, "papaya"), ["2.52 (2.52–9.28)", "8.00", "0.25", "0.25", "8.00"]);
}

#[test]
fn sizes_span_a_doubling() {
    let directory = scratch("sizes");
    let cell = "--workloads paper --ranges 8 --lookups 90 --threads 1 --millis 1 --rounds 1";
    assert!(bench(&directory, &format!("--tables floe {cell}")).succeeded);
    let csv = fs::read_to_string(directory.join("out/results.csv")).unwrap();
    let sizes: Vec<_> =
        csv.lines().filter_map(|line| line.strip_prefix("paper,256,90,1,")).collect();
    assert_eq!(sizes.iter().map(|rest| &rest[..3]).collect::<Vec<_>>(), ["256", "204", "162"]);
}

#[test]
fn the_same_code_counts_the_same_instructions() {
    let directory = scratch("instructions");
    let run = bench(&directory, "--workloads instructions --tables floe,control --sizes 1");
    if run.errors.contains("it needs valgrind") && std::env::var_os("FLOE_BENCH_COMPLETE").is_none()
    {
        return;
    }
    assert!(run.succeeded, "{}", run.errors);
    let counts =
        |table| row(&run.output, table).into_iter().map(|count| count.parse::<f64>().unwrap());
    for (floe, control) in counts("floe").zip(counts("control")) {
        // The fill, which is far longer, is not counted.
        assert!(
            (10.0..2000.0).contains(&floe) && (floe / control - 1.0).abs() < 0.01,
            "{}",
            run.output
        );
    }
}

#[test]
fn the_csv_of_a_run_remakes_its_report_and_fills_the_manual() {
    let directory = scratch("round-trip");
    let words: String = (0..700).map(|number| format!("w{number}\r\n")).collect();
    fs::write(directory.join("words"), words.repeat(2)).unwrap();
    let run = bench(
        &directory,
        "--quick --tables floe,floe-boxed,papaya --workloads paper,window,strings,growth --sizes 2 --ranges 6 --entries 2000 --threads 1,2 --words words",
    );
    assert!(run.succeeded, "{}", run.errors);
    assert_eq!(row(&run.output, "700 keys"), ["90 %, 1 thr", "90 %, 2 thr"]);
    let plot = fs::read_to_string(directory.join("out/summary.svg")).unwrap();
    assert!(plot.contains("papaya"));

    let manual = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/performance.md");
    fs::copy(manual, directory.join("page.md")).unwrap();
    fs::rename(directory.join("out"), directory.join("first")).unwrap();
    let remake = || {
        let again = bench(&directory, "--report first/results.csv --docs page.md");
        assert!(again.succeeded && again.output == run.output, "{}", again.errors);
        fs::read_to_string(directory.join("page.md")).unwrap()
    };
    let page = remake();
    assert_eq!(row(&page, "2000 keys")[0], "grow, Mops/s");
    assert_eq!(remake(), page);
    assert_eq!(fs::read_to_string(directory.join("out/summary.svg")).unwrap(), plot);
}
