//! The reports' JSON is the command's, as docs/cli.md lists it.

use serde::Serialize;
use serde_json::{Value, json, to_value};

use super::*;

fn fields(report: &impl Serialize) -> String {
    let object = to_value(report).unwrap();
    let mut names = Vec::from_iter(object.as_object().unwrap().keys().cloned());
    names.sort();
    names.join(" ")
}

#[test]
fn each_report_has_the_released_fields() {
    let desk = Desk::folders();
    let Desk { vault, keys, .. } = &desk;
    let stored = vault.store("x", keys, &b"text"[..]).unwrap();
    let share = |number| json!({ "index": number, "path": desk.share("x", number) });
    let expected = json!({
        "name": "x",
        "fingerprint": stored.fingerprint.to_string(),
        "scheme": "rossake-aes",
        "k": 2,
        "n": 3,
        "bytes": 4,
        "shares": [share(1), share(2), share(3)],
    });
    assert_eq!(to_value(stored).unwrap(), expected);

    let joined = vault.restore("x", keys, Vec::new()).unwrap();
    let list = vault.list().unwrap();
    let resplit = vault.resplit("x", keys, &ResplitOptions::to(desk.sites(&[4, 5]))).unwrap();
    let plan = vault.plan_removal("x").unwrap().report();
    for (found, released) in [
        (fields(&joined), "bytes fingerprint shares"),
        (fields(&joined.shares[0]), "faults foreign index path unreachable"),
        (fields(&vault.salvage("x", keys, Vec::new()).unwrap()), "bytes fingerprint lost shares"),
        (
            fields(&vault.verify("x", keys).unwrap()),
            "authenticated bytes disputed fingerprint k missing n restorable shares",
        ),
        (
            fields(&vault.repair("x", keys, &RepairOptions::new()).unwrap()),
            "fingerprint rebuilt shares",
        ),
        (
            fields(&vault.inspect("x").unwrap().shares[0]),
            "bytes fingerprint index k keys n passphrases path recipients scheme segment_bytes share_bytes version",
        ),
        (fields(&list), "problems sets unreadable"),
        (fields(&list.sets[0]), "bytes date fingerprint found health k n name names shares sites"),
        (
            fields(&resplit),
            "authenticated bytes checked fingerprint k n old_fingerprint replaces_old scheme shares",
        ),
        (fields(&plan), "not_found removed sets"),
        (fields(&plan.sets[0]), "files fingerprint name"),
    ] {
        assert_eq!(found, released);
    }
}

#[test]
fn a_set_among_all_has_its_reports_fields_or_an_error_and_none_twice() {
    let desk = Desk::folders();
    desk.store("x", 10);
    fs::write(desk.share("y", 1), "a wreck").unwrap();
    let report = desk.vault.repair_all(&[], &RepairOptions::new(), |_| Ok(())).unwrap();
    assert_eq!(fields(&report), "exit sets");
    assert_eq!(fields(&report.sets[0]), "exit fingerprint name rebuilt shares state");
    assert_eq!(fields(&report.sets[1]), "error exit fingerprint name state");
    let failed = to_value(&report.sets[1]).unwrap();
    assert_eq!(
        [&failed["exit"], &failed["state"], &failed["fingerprint"]],
        [&json!(4), &json!("failed"), &Value::Null]
    );
    assert_eq!(serde_json::to_string(&report).unwrap().matches("\"fingerprint\"").count(), 2);
}

#[test]
fn progress_adds_up() {
    let desk = Desk::folders();
    let len = desk.store("x", 3 * STRIPE + 5).len() as u64;
    desk.vault.restore("x", &desk.keys, Vec::new()).unwrap();
    desk.vault.verify_all(&[], |_| Ok(())).unwrap();
    let tasks = Vec::from_iter(desk.log.tasks.lock().unwrap().values().copied());
    let [split, join, headers, sets, (Stage::Verifying, Some(total), done, true)] = tasks[..]
    else {
        panic!("{tasks:?}");
    };
    assert_eq!(split, (Stage::Splitting, None, len, true));
    assert_eq!((join.0, join.2, join.3), (Stage::Joining, len, true));
    assert_eq!(headers, (Stage::ReadingHeaders, Some(3), 3, true));
    assert_eq!(sets, (Stage::Sets, Some(1), 1, true));
    assert!(done.abs_diff(total) < total / 50, "{done} of {total}");
}
