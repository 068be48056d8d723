//! The command, as a user runs it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const HEADER: &str = "workload,keys,lookups,threads,table,round,metric,step,value\n";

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
    fs::write(directory.join("nan.csv"), format!("{HEADER}paper,8,0,1,floe,0,mops,0,NaN\n"))
        .unwrap();
    fs::write(directory.join("empty.csv"), HEADER).unwrap();
    fs::write(directory.join("page.md"), "<!-- begin nonsense -->\n<!-- end -->\n").unwrap();
    for (arguments, cause) in [
        ("--tables floe,flow", "papaya, dashmap, scc"),
        ("--workloads papers", "paper, contains, oversubscribed"),
        ("--ranges 8,99", "`99` is not a number from 1 to 30"),
        ("--rounds 0", "`0` is not a number from 1"),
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
fn targets_are_ratios_of_medians_and_geometric_means_of_those() {
    let directory = scratch("targets");
    let mut csv = HEADER.to_owned();
    for (cell, table, metric, samples) in [
        ("paper,256,90,1", "floe", "mops", &[80, 1000, 79][..]),
        ("paper,256,90,1", "papaya", "mops", &[10]),
        ("paper,256,0,2", "floe", "mops", &[4, 6]),
        ("paper,256,0,2", "papaya", "mops", &[10]),
        ("paper,256,0,4", "floe", "mops", &[900]),
        ("paper,256,0,4", "papaya", "mops", &[1]),
        ("paper,256,100,1", "dashmap", "mops", &[50]),
        ("batched,256,100,1", "floe", "mops", &[60]),
        ("batched,256,100,1", "dashmap", "mops", &[30]),
        ("batched,256,100,1", "hashbrown", "mops", &[600]),
        ("latency,1000,0,1", "floe", "insert-ns-max", &[5, 900, 7]),
        ("latency,1000,0,1", "dashmap", "insert-ns-max", &[100]),
        ("scale,1000,0,1", "floe", "insert-ns", &[100]),
        ("scale,10000,0,1", "floe", "insert-ns", &[160]),
    ] {
        for (round, value) in samples.iter().enumerate() {
            csv += &format!("{cell},{table},{round},{metric},0,{value}\n");
        }
    }
    fs::write(directory.join("made-up.csv"), csv).unwrap();
    let output = bench(&directory, "--report made-up.csv").output;
    for (measure, expected) in [
        ("the same, worst cell", ["0.50", "no"]),
        ("batched lookups over the fastest peer's loop", ["1.20", "no"]),
        ("slowest insert over dashmap's", ["0.070", "yes"]),
        ("time per insert, large over small", ["1.60", "no"]),
    ] {
        assert_eq!(row(&output, measure)[2..], expected, "{measure}");
    }
    assert_eq!(row(&output, "floe over papaya")[..3], ["2^8 keys; cells: 2", "≥ 2", "2.00"]);
    assert_eq!(row(&output, "paper"), ["2^8 keys, 0 % lookups, 2 threads", "papaya 0.50"]);
}

#[test]
fn the_csv_of_a_run_remakes_its_report_and_fills_the_manual() {
    let directory = scratch("round-trip");
    let words: String = (0..700).map(|number| format!("w{number}\r\n")).collect();
    fs::write(directory.join("words"), words.repeat(2)).unwrap();
    let run = bench(
        &directory,
        "--quick --tables floe,floe-boxed,papaya --ranges 6 --entries 2000 --threads 1,2 --words words",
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
    assert_eq!(row(&page, "floe over papaya"), row(&run.output, "floe over papaya"));
    assert_eq!(remake(), page);
    assert_eq!(fs::read_to_string(directory.join("out/summary.svg")).unwrap(), plot);
}
