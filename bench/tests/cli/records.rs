//! Records, the docs that are generated from them, and results that the first release saved.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::Folder;

const VERSION_1: [(&str, &str); 3] = [
    ("results.json", include_str!("../data/v1/results.json")),
    ("paper.json", include_str!("../data/v1/paper.json")),
    ("files.json", include_str!("../data/v1/files.json")),
];

const EPYC: &str = "records/amd-epyc-vaes256";

fn with_version_1() -> Folder {
    let folder = Folder::new();
    VERSION_1.iter().for_each(|(name, json)| folder.write(&format!("old/{name}"), json));
    folder
}

/// Saves the first release's sweep as `name`, with its sizes of 16 KiB and 256 KiB alone.
fn short_sweep(folder: &Folder, name: &str, change: impl Fn(&mut Value)) {
    let mut sweep: Value = serde_json::from_str(VERSION_1[0].1).unwrap();
    let keep = |m: &Value| (m["bytes"] == 16 << 10 || m["bytes"] == 256 << 10) && m["threads"] == 1;
    sweep["measurements"].as_array_mut().unwrap().retain(keep);
    change(&mut sweep);
    folder.write(name, &sweep.to_string());
}

fn marked(names: &[&str]) -> String {
    names.iter().map(|name| format!("<!-- sake-bench:{name} -->\n<!-- /sake-bench -->\n")).collect()
}

#[test]
fn results_of_the_first_release_open_whole() {
    let folder = with_version_1();
    assert_eq!(folder.succeed("compare old old").matches("-of-").count(), 1063);
    folder.succeed("record old");
    for (name, json) in VERSION_1 {
        let old: Value = serde_json::from_str(json).unwrap();
        let new: Value = serde_json::from_str(&folder.read(&format!("{EPYC}/{name}"))).unwrap();
        old.as_object().unwrap().iter().for_each(|(field, value)| assert_eq!(&new[field], value));
    }
    folder.write("page.md", &marked(&["cost", "claims", "files-ratios"]));
    folder.succeed("doc-tables page.md");
    let page = folder.read("page.md");
    for expected in [
        "| share, 256 KiB, 1 thread | 0.89× (0.88 to 0.91) | ctr |",
        "cannot tell: +6.6% (+5.9% to +12%)",
        "| sake split 3-of-3 against cp | 0.98× (0.76 to 1.11) |",
        "commit c36efbebb548",
    ] {
        assert!(page.contains(expected), "{expected} in {page}");
    }
}

#[test]
fn each_cpu_and_back_end_has_one_record_and_all_are_shown() {
    let folder = Folder::new();
    short_sweep(&folder, "epyc.json", |_| ());
    short_sweep(&folder, "xeon.json", |sweep| {
        sweep["machine"]["cpu"] = json!("../Intel(R) Xeon(R) | X")
    });
    folder.succeed("record epyc.json");
    folder.succeed("record xeon.json");
    assert!(folder.list("records").iter().eq(["amd-epyc-vaes256", "intel-xeon-x-vaes256"]));

    folder.write("docs/page.md", &marked(&["cost", "chart cost"]));
    folder.fail("doc-tables --check docs/page.md", "out of date");
    folder.succeed("doc-tables docs/page.md");
    folder.succeed("doc-tables --check docs/page.md");
    let page = folder.read("docs/page.md");
    let header = page.lines().find(|line| line.starts_with("| Case")).unwrap();
    assert!(header.contains("AMD EPYC") && header.contains("Xeon(R) \\| X"), "{header}");
    assert!(page.contains("(charts/cost-intel-xeon-x-vaes256.svg)"));
    folder.write("docs/charts/cost-amd-epyc-vaes256.svg", "another chart");
    folder.fail("doc-tables --check docs/page.md", "cost-amd-epyc-vaes256.svg");

    folder.write("one.md", &marked(&["newest cost", "newest chart cost"]));
    for (cpu, created) in
        [("AMD EPYC", "2998-01-01T00:00:00Z"), ("A Third", "2999-01-01T00:00:00Z")]
    {
        short_sweep(&folder, "later.json", |sweep| {
            sweep["machine"]["cpu"] = json!(cpu);
            sweep["created"] = json!(created);
        });
        folder.succeed("record later.json");
        folder.succeed("doc-tables one.md");
        let page = folder.read("one.md");
        assert!(page.contains("| Case | Speed | Of |") && page.contains(cpu), "{page}");
        assert_eq!((page.matches("back end").count(), page.matches(".svg").count()), (1, 1));
    }

    folder.succeed("plot records");
    let report = folder.read("plots/index.html");
    let header = report.lines().find(|line| line.contains("<thead>")).unwrap();
    assert!(header.contains("AMD EPYC") && header.contains("Xeon"), "{header}");
}

#[test]
fn only_a_newer_full_release_run_replaces_a_record() {
    let folder = with_version_1();
    short_sweep(&folder, "first.json", |_| ());
    folder.succeed("record first.json");
    let record = || folder.read(&format!("{EPYC}/results.json"));
    let before = record();
    type Change = fn(&mut Value);
    let changes: [(Change, &str); 3] = [
        (|sweep| sweep["created"] = json!("2001-01-01T00:00:00Z"), "is newer"),
        (|sweep| sweep["build"]["profile"] = json!("debug"), "debug build"),
        (|sweep| sweep["measurements"].as_array_mut().unwrap().truncate(2), "only 2"),
    ];
    for (change, reason) in changes {
        short_sweep(&folder, "other.json", change);
        folder.fail("record other.json", reason);
        assert_eq!(record(), before);
    }
    folder.succeed("record other.json --force");
    assert_ne!(record(), before);
    short_sweep(&folder, "later.json", |sweep| sweep["created"] = json!("2999-01-01T00:00:00Z"));
    folder.succeed("record later.json");
    assert!(record().contains("2999"));

    // Known by their contents, whatever they were called on their way here.
    folder.write("a.json", VERSION_1[1].1);
    folder.write("b.json", VERSION_1[2].1);
    assert!(folder.succeed("record a.json").contains("paper.json"));
    assert!(folder.succeed("record b.json").contains("files.json"));
}

const PAGES: [&str; 4] =
    ["README.md", "docs/benchmarks.md", "docs/scheme-speeds.md", "docs/paper-claims.md"];

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

#[test]
fn the_projects_tables_and_charts_are_up_to_date() {
    let mut check = Command::new(env!("CARGO_BIN_EXE_sake-bench"));
    let output =
        check.args(["doc-tables", "--check"]).args(PAGES).current_dir(checkout()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let pages = PAGES.map(|page| std::fs::read_to_string(checkout().join(page)).unwrap()).concat();
    for chart in std::fs::read_dir(checkout().join("docs/charts")).unwrap() {
        let name = chart.unwrap().file_name().into_string().unwrap();
        assert!(pages.contains(&name), "no page shows docs/charts/{name}; delete it");
    }
}

#[test]
fn the_readme_has_no_typed_figure() {
    let readme = std::fs::read_to_string(checkout().join(PAGES[0])).unwrap();
    let typed = readme
        .split("<!-- /sake-bench -->")
        .map(|part| part.split("<!-- sake-bench:").next().unwrap());
    for line in typed.flat_map(str::lines) {
        assert!(!["×", "%", "B/s", "MiB"].iter().any(|unit| line.contains(unit)), "{line}");
    }
}
