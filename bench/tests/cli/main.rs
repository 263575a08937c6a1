//! The binary, run as a user would, in an empty folder.

#[cfg(unix)]
mod files;
mod folder;
mod games;
mod goals;
mod records;
mod regress;

use std::collections::BTreeSet;

use sake_engine::{Backend, Key, Scheme, Sharing, hazmat};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use folder::Folder;

const TINY_RUN: &str = "run --subjects ctr,ssake --ops share --sizes 1k --threads 1 --samples 6";

#[test]
fn the_default_sweep_covers_every_scheme_and_writes_results_and_charts() {
    let folder = Folder::new();
    let stdout = folder.succeed("--max-size 1k --samples 6");
    let header = "subject,op,bytes,k,n,threads,backend,gbps,gbps_low,gbps_high";
    assert!(folder.read("results/summary.csv").starts_with(header));
    let rows = folder.rows("results/summary.csv");
    for scheme in Scheme::ALL {
        assert!(stdout.contains(scheme.name()));
        for op in ["share", "reconstruct"] {
            assert!(
                rows.iter().any(|row| &row[0] == scheme.name() && &row[1] == op),
                "{scheme} {op}"
            );
        }
    }
    for row in &rows {
        let [median, low, high] = [7, 8, 9].map(|column| row[column].parse::<f64>().unwrap());
        assert!(low <= median && median <= high, "{row:?}");
    }
    let keys: BTreeSet<Vec<&str>> = rows.iter().map(|row| row.iter().take(7).collect()).collect();
    assert_eq!(keys.len(), rows.len());

    let saved: Value = serde_json::from_str(&folder.read("results/results.json")).unwrap();
    assert_eq!((&saved["format"], &saved["backend"]), (&json!(1), &json!(Backend::best().name())));
    assert_eq!(saved["measurements"][0]["nanos"].as_array().unwrap().len(), 6);
    assert_eq!(saved["control"][0]["subject"], "ctr");
    let floor =
        saved["noise_floor"].as_array().unwrap().iter().find(|floor| floor["bytes"] == 1024);
    let floor = floor.unwrap()["percent"].as_f64().unwrap();
    let of_that_size = rows.iter().find(|row| (&row[2], &row[5]) == ("1024", "1")).unwrap();
    assert_eq!(of_that_size[14].parse(), Ok(floor));
    for text in [&stdout, &folder.read("plots/index.html")] {
        assert!(text.contains("Noise floor") && text.contains(&format!("{floor:.1}%")));
        assert!(text.find("What the protection costs") < text.find("Noise floor"));
        for call in ["alloc:ssake", "file:rossake-aes", "stream:rossake-aes", "a call of Records"] {
            assert!(text.contains(call), "{call}");
        }
        assert!(!text.contains("arget"));
        let headline = text.split_once("Ratio to GCM").unwrap().1;
        let headline = headline.split_once("What the protection costs").unwrap().0;
        assert!(headline.contains("-gcm)") && !headline.contains("not measured"), "{headline}");
    }
    assert!(saved["build"]["compiler"].as_str().unwrap().starts_with("rustc "));

    let plots = folder.list("plots");
    let charts = plots.iter().filter(|name| name.ends_with(".svg")).count();
    assert!(plots.contains("headline.png") && plots.contains("shares.svg"));
    let page = folder.read("plots/index.html");
    assert_eq!(page.matches("<svg").count(), charts);
    assert!(!page.contains("src=") && !page.contains("href=\"http"));
}

#[test]
fn help_names_every_back_end() {
    for command in ["", "run", "paper", "gate", "goals"] {
        let help = Folder::new().succeed(&format!("{command} --help"));
        assert!(Backend::ALL.iter().all(|backend| help.contains(backend.name())), "{help}");
    }
}

#[test]
fn out_gets_everything_and_plot_redraws_it_unchanged() {
    let folder = Folder::new();
    folder.succeed(&format!("{TINY_RUN} --backend portable --out here"));
    assert_eq!(folder.list("."), BTreeSet::from(["here".to_owned()]));
    let rows = folder.rows("here/summary.csv");
    assert!(rows[1].iter().take(7).eq(["ssake", "share", "1024", "4", "4", "1", "portable"]));

    folder.succeed("plot here/results.json --out there");
    assert_eq!(folder.read("there/index.html"), folder.read("here/index.html"));
}

#[test]
fn a_run_records_its_seed_and_enters_one_subject_twice() {
    let folder = Folder::new();
    folder.succeed("run --subjects bastion,ssake --sizes 1k --threads 1 --samples 6 --seed 77");
    let saved: Value = serde_json::from_str(&folder.read("results/results.json")).unwrap();
    assert_eq!(saved["seed"], 77);
    let (first, twin) = (&saved["measurements"][0], &saved["control"][0]);
    assert_eq!((&first["subject"], &first["op"]), (&twin["subject"], &twin["op"]));
    assert_ne!(first["nanos"], twin["nanos"]);
    assert_eq!(folder.rows("results/summary.csv").len(), 4);
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn the_instructions_that_a_subject_runs_are_observed() {
    let folder = Folder::new();
    for (backend, expected) in [
        (Backend::Avx2, "AES-NI, 128 bits"),
        (Backend::Vaes256, "VAES, 256 bits"),
        (Backend::Avx512, "VAES, 512 bits"),
    ] {
        if backend.is_available() {
            let run = "run --subjects kernel:ctr --ops share --sizes 1k --threads 1 --samples 6";
            let stdout = folder.succeed(&format!("{run} --backend {backend}"));
            assert!(stdout.contains(expected), "{stdout}");
        }
    }
}

#[test]
fn a_new_run_removes_its_own_outdated_charts_and_no_other_file() {
    let folder = Folder::new();
    folder.succeed(&format!("{TINY_RUN} --out ."));
    assert!(folder.list(".").contains("overhead.png"));
    folder.write("size.svg", "the user's own");
    folder.succeed("run --subjects ssake --sizes 1k --threads 1 --out .");
    assert!(!folder.list(".").contains("overhead.png"));
    assert_eq!(folder.read("size.svg"), "the user's own");
}

#[test]
fn bad_arguments_are_explained_and_write_nothing() {
    let folder = Folder::new();
    folder.write("empty", "");
    for (args, reason) in [
        ("run --subjects sake", "choose from ctr"),
        ("run --sizes 1parsec", "expected a size"),
        ("run --sizes 0", "at least 1 byte"),
        ("run --sizes 900TiB", "size"),
        ("--max-size 900TiB", "size"),
        ("run --shares 256", "2..=255"),
        ("run --threads 0", "1..="),
        ("run --threshold 5", "more than the 4 shares"),
        ("run --subjects bastion --threshold 3", "needs k = n"),
        ("run --subjects plain:ssake --threads 2", "one thread"),
        ("run --ops parity", "kernel:parity"),
        ("run --backend sse", "unknown back end"),
        ("run --input missing", "cannot read the input"),
        ("run --input empty", "is empty"),
        ("run --out empty", "cannot write to empty"),
        ("plot", "no results"),
        ("check empty", "no test vectors"),
    ] {
        folder.fail(args, reason);
    }
    for absent in Backend::ALL.iter().filter(|backend| !backend.is_available()) {
        folder.fail(&format!("--backend {absent}"), "cannot run");
    }
    if !cfg!(feature = "peers") {
        folder.fail("run --subjects peer:openssl", "--features peers");
    }
    assert_eq!(folder.list(".").len(), 1);
}

#[test]
fn a_threshold_run_says_which_schemes_it_left_out() {
    let folder = Folder::new();
    let stdout = folder.succeed(
        "run --ops reconstruct-degraded --threshold 2 --sizes 100 --threads 1 --samples 6",
    );
    assert!(stdout.contains("Left out bastion"));
    let allowed = Scheme::ALL.iter().filter(|scheme| scheme.info().thresholds);
    assert_eq!(folder.rows("results/summary.csv").len(), allowed.count());
}

#[test]
fn an_interrupted_run_leaves_the_old_results_whole() {
    use std::io::{BufRead, BufReader};

    let folder = Folder::new();
    folder.succeed(TINY_RUN);
    let before =
        (folder.read("results/results.json"), folder.list("results"), folder.list("plots"));
    let mut endless = folder
        .command("run --sizes 1k --samples 100000")
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let first_line = BufReader::new(endless.stderr.take().unwrap()).lines().next();
    endless.kill().unwrap();
    endless.wait().unwrap();
    assert!(first_line.unwrap().unwrap().starts_with("measuring"));
    assert_eq!(
        (folder.read("results/results.json"), folder.list("results"), folder.list("plots")),
        before
    );
}

#[test]
fn cut_off_and_newer_results_are_refused() {
    let folder = Folder::new();
    folder.succeed(TINY_RUN);
    let json = folder.read("results/results.json");
    folder.write("results/results.json", &json[..json.len() - 20]);
    folder.fail("plot", "cut off");
    folder.write("results/results.json", &json.replace("\"format\": 1", "\"format\": 2"));
    folder.fail("plot", "upgrade sake-bench");
}

#[test]
fn results_open_in_utf_16_with_or_without_a_mark() {
    let folder = Folder::new();
    folder.succeed(TINY_RUN);
    let (json, expected) = (folder.read("results/results.json"), folder.succeed("export"));
    for mark in ["", "\u{feff}"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = format!("{mark}{json}").encode_utf16().flat_map(order).collect();
            std::fs::write(folder.0.path().join("wide.json"), bytes).unwrap();
            assert_eq!(folder.succeed("export wide.json"), expected);
        }
    }
}

#[test]
fn file_and_machine_names_stay_text() {
    let folder = Folder::new();
    folder.write("=a&b,c", "some bytes");
    folder.succeed("run --subjects ssake --threads 1 --input =a&b,c --out .");
    let row = &folder.rows("summary.csv")[0];
    assert_eq!((&row[2], &row[13]), ("10", "'=a&b,c"));

    let mut saved: Value = serde_json::from_str(&folder.read("results.json")).unwrap();
    saved["machine"]["cpu"] = json!("<b>CPU</b>\u{1}");
    folder.write("results.json", &saved.to_string());
    folder.succeed("plot --out .");
    for name in ["index.html", "headline.svg"] {
        let text = folder.read(name);
        assert!(text.contains("&lt;b&gt;CPU") && text.contains("=a&amp;b,c"), "{name}");
        assert!(!text.contains("<b>") && !text.contains('\u{1}'), "{name}");
    }
}

#[test]
fn docs_change_only_on_request_and_only_as_a_whole() {
    let folder = Folder::new();
    let page = |table| format!("intro\n<!-- sake-bench:{table} -->\nold\n<!-- /sake-bench -->\n");
    folder.write("README.md", &page("headline"));
    folder.write("other.md", &page("claims"));
    folder.succeed(TINY_RUN);
    folder.fail("doc-tables README.md other.md", "nothing for the table `claims`");
    assert_eq!(folder.read("README.md"), page("headline"));

    folder.succeed("doc-tables README.md");
    let readme = folder.read("README.md");
    assert!(
        readme.starts_with("intro\n")
            && readme.contains("\n| ssake | ")
            && !readme.contains("\nold\n")
    );
}

#[test]
fn check_passes_right_answers_and_names_a_wrong_one() {
    let plaintext: Vec<u8> = (0..300).map(|i| (i % 251) as u8).collect();
    let coins = [9; 32];
    let sharing = Sharing::new(Scheme::Ssake, 2, 3).unwrap();
    let shares =
        hazmat::share_with_coins(&sharing, &Key::from_bytes(&[1; 16]), &plaintext, &coins).unwrap();
    let shares: Vec<&[u8]> = shares.iter().map(|share| share.bytes()).collect();
    let right = json!({
        "scheme": "ssake", "length": 300, "k": 2, "n": 3,
        "key": hex::encode([1; 16]), "coins": hex::encode(coins),
        "share_lengths": shares.iter().map(|share| share.len()).collect::<Vec<_>>(),
        "sha256": hex::encode(Sha256::digest(shares.concat())),
    });
    let folder = Folder::new();
    folder.write("right.jsonl", &format!("\u{feff}{right}\r\n\r\n"));
    let stdout = folder.succeed("check right.jsonl");
    for backend in Backend::ALL {
        let outcome =
            if backend.is_available() { "1 of 1 vectors pass" } else { "not on this CPU" };
        assert!(stdout.contains(&format!("{backend}: {outcome}")), "{stdout}");
    }

    for (field, value, reason) in [
        (
            "key",
            json!(hex::encode([2; 16])),
            "line 2, ssake on portable: the shares have another SHA-256",
        ),
        ("share_lengths", json!([1, 2, 3]), "other lengths"),
        ("shares", json!(["00", "00", "00"]), "differ from those listed"),
        ("scheme", json!("rot13"), "unknown scheme"),
        ("coins", json!("zz"), "line 2 is not a test vector"),
    ] {
        let mut wrong = right.clone();
        wrong[field] = value;
        folder.write("wrong.jsonl", &format!("{right}\n{wrong}\n"));
        folder.fail("check wrong.jsonl", reason);
    }
}
