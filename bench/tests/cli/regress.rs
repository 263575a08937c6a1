//! Comparing, exporting, the trend and the gate. No outcome here depends on a timing.

use std::process::Command;

use serde_json::{Value, json};

use crate::{Folder, TINY_RUN};

/// Saves a real run as `name`, with every call made to take `nanos`.
fn save(folder: &Folder, name: &str, nanos: u64, cpu: &str) {
    if !folder.0.path().join("real").exists() {
        folder.succeed(&format!("{TINY_RUN} --out real"));
    }
    let mut results: Value = serde_json::from_str(&folder.read("real/results.json")).unwrap();
    results["machine"]["cpu"] = json!(cpu);
    for measurement in results["measurements"].as_array_mut().unwrap() {
        (measurement["calls"], measurement["nanos"]) = (json!(1), json!(vec![nanos; 6]));
    }
    folder.write(name, &results.to_string());
}

#[test]
fn compare_fails_past_the_threshold_and_warns_of_another_machine() {
    let folder = Folder::new();
    save(&folder, "a.json", 1000, "one");
    save(&folder, "b.json", 1100, "<other>");
    let output = folder.command("compare a.json b.json --markdown table.md").output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&output.stderr).contains("machines differ"));
    let table = folder.read("table.md");
    assert!(
        table.contains("| +10% to +10% | SLOWER |") && table.contains("\\<other\\>"),
        "{table}"
    );

    assert!(
        folder.succeed("compare a.json b.json --threshold 15%").contains("No slowdown past 15%")
    );
    assert!(folder.succeed("compare b.json a.json").contains("2 faster"));
    folder.fail("compare a.json missing", "no results at missing");
    folder.fail("compare a.json b.json --threshold nan", "percentage");
}

#[cfg(unix)]
#[test]
fn markdown_goes_through_links_pipes_and_standard_output() {
    let folder = Folder::new();
    save(&folder, "a.json", 1000, "one");
    save(&folder, "b.json", 1100, "one");
    let shell = |script: &str| {
        let mut shell = Command::new("sh");
        let script =
            format!(r#"compare() {{ "$0" compare a.json b.json --markdown $1; }}; {script}"#);
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_sake-bench")]).current_dir(&folder.0);
        let output = shell.output().unwrap();
        assert_eq!(output.status.code(), Some(3), "{script}");
        String::from_utf8(output.stdout).unwrap()
    };
    let table = shell("compare -");
    assert!(table.starts_with("**Slowdown") && !folder.list(".").contains("-"), "{table}");

    shell("ln -s target.md link; compare link");
    shell("mkfifo pipe; cat pipe >piped.md & compare pipe; status=$?; wait; exit $status");
    assert_eq!([folder.read("target.md"), folder.read("piped.md")], [&*table; 2]);
    let is_plain = |name| folder.0.path().join(name).symlink_metadata().unwrap().is_file();
    assert!(!is_plain("link") && !is_plain("pipe"));

    shell("ln -s /dev/fd/1 stdout; echo earlier >log; compare stdout >>log");
    assert!(folder.read("log").starts_with("earlier\n") && folder.read("log").contains(&table));
    shell("compare a.json/cannot-be-written");
}

#[test]
fn export_has_a_named_speed_for_each_case() {
    let folder = Folder::new();
    save(&folder, "a.json", 512, "one");
    let entries: Vec<Value> = serde_json::from_str(&folder.succeed("export a.json")).unwrap();
    assert_eq!(entries.len(), 2);
    assert!(entries[1]["name"].as_str().unwrap().starts_with("ssake (share, 1 KiB"));
    assert_eq!((&entries[1]["unit"], &entries[1]["value"]), (&json!("GB/s"), &json!(2.0)));
}

#[test]
fn the_trend_appears_once_git_holds_an_earlier_run() {
    let folder = Folder::new();
    let git = |args: &str| {
        let mut git = Command::new("git");
        git.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).current_dir(&folder.0);
        git.args("-c user.name=test -c user.email=test@example.com".split(' '));
        assert!(git.args(args.split(' ')).output().unwrap().status.success(), "{args}");
    };
    git("init");
    folder.write("results.json", "an old version that cannot be read");
    git("add results.json");
    git("commit -m unreadable");
    save(&folder, "results.json", 1000, "one");
    git("commit -am first");
    folder.succeed("plot results.json");
    assert!(!folder.list("plots").contains("trend.svg"));

    save(&folder, "results.json", 900, "one");
    folder.succeed("plot results.json");
    assert!(folder.read("plots/trend.svg").contains("uncommitted"));
    assert!(folder.read("plots/index.html").contains("over the recorded runs"));

    let without_git = folder.command("plot results.json").env("PATH", "").output().unwrap();
    assert!(without_git.status.success() && without_git.stderr.is_empty());
    assert!(!folder.list("plots").contains("trend.svg"));
}

/// Spelled out, because every later build has to understand these very lines.
#[test]
fn a_worker_speaks_version_1() {
    let folder = Folder::new();
    let load = |subject: &str| {
        let setting = r#"{"op":"reconstruct","bytes":1024,"k":4,"n":4,"threads":1}"#;
        format!(
            r#"{{"load":{{"subject":"{subject}","setting":{setting},"backend":null,"core":0}}}}"#
        )
    };
    let (reserve, sample) =
        (r#"{"reserve":{"room":200000,"touched":200000}}"#, r#"{"sample":{"calls":2}}"#);
    let requests = [sample, reserve, &load("ssake"), sample, &load("later"), r#"{"later":{}}"#];
    folder.write("requests", &requests.join("\n"));
    let input = std::fs::File::open(folder.0.path().join("requests")).unwrap();
    let output =
        String::from_utf8(folder.command("worker").stdin(input).output().unwrap().stdout).unwrap();
    let starts = [
        r#"{"protocol":1,"#,
        r#"{"failed":{"reason":"#,
        r#"{"reserved":{}}"#,
        r#"{"loaded":{"calls":"#,
        r#"{"sampled":{"nanos":"#,
        r#"{"unknown":{"reason":"#,
        r#"{"unknown":{"reason":"#,
    ];
    assert_eq!(output.lines().count(), starts.len(), "{output}");
    assert!(output.lines().zip(starts).all(|(line, start)| line.starts_with(start)), "{output}");
}

#[cfg(unix)]
#[test]
fn the_gate_judges_whatever_the_old_build_answers() {
    let folder = Folder::new();
    // Written by a child, since a file that this process had open may still be busy when it is run.
    let old_build = |script: &str| {
        folder.write("script", &format!("#!/bin/sh\n{script}\n"));
        let mut install = Command::new("install");
        assert!(install.args(["script", "old"]).current_dir(&folder.0).status().unwrap().success());
    };
    let answering = |nanos: u64| {
        old_build(&format!(
            r#"echo '{{"protocol":1}}'
            while read -r request; do case $request in
                *reserve*) echo '{{"reserved":{{}}}}' ;;
                *'"share","bytes":262144'*) echo '{{"loaded":{{"calls":1}}}}' ;;
                *sample*) echo '{{"sampled":{{"nanos":{nanos}}}}}' ;;
                *) echo '{{"unknown":{{"reason":""}}}}' ;;
            esac; done"#
        ));
        folder
            .command("gate old --subjects ctr --markdown table.md")
            .output()
            .unwrap()
            .status
            .code()
    };
    assert_eq!(answering(1), Some(3));
    assert!(folder.read("table.md").contains("(1 slower, 3 new)"));
    assert_eq!(answering(1 << 50), Some(0));
    // A gain is announced only if there was time to confirm it, which depends on the machine's load.
    let table = folder.read("table.md");
    assert!(table.contains("(3 new, 1 faster)") || table.contains("(3 new, 1 ok)"), "{table}");

    // This old build knows no record, as one from before `Records` does not.
    folder.fail("gate old --subjects record", "nothing to compare");

    old_build("exit 2");
    folder.fail("gate old", "older than the gate");
    old_build(r#"echo '{"protocol":2}'"#);
    folder.fail("gate old", "version 2");
    old_build(r#"echo '{"protocol":1}'"#);
    folder.fail("gate old", "stopped answering");
    folder.fail("gate missing", "cannot run");
}
