//! `sake-bench games`.

use crate::Folder;

#[test]
fn seeded_games_repeat_and_mark_what_is_ours() {
    let folder = Folder::new();
    let output = folder.succeed("games --trials 100 --seed 7");
    assert_eq!(output, folder.succeed("games --trials 100 --seed 7"));
    assert!(output.contains("no proof") && output.contains("Every outcome agrees"));
    let row =
        |name: &str| output.lines().rfind(|line| line.starts_with(&format!("{name} "))).unwrap();
    assert!(row("ssake").contains("Table 1") && !row("ssake").contains("ours"));
    assert!(row("ssms").contains("Table 1") && row("ssms").contains("320 (ours)"));
    assert!(row("pss").contains("ours") && !row("pss").contains("Table 1"));
    folder.fail("games --trials 5", "100");
}

#[test]
fn cake_shows_bastion_holding_where_ssake_falls() {
    let output = Folder::new().succeed("games --trials 100 --seed 8");
    let cell = |title: &str, name: &str, column: usize| {
        let table = output.split_once(title).unwrap().1;
        let row = table.lines().find(|line| line.starts_with(&format!("{name} "))).unwrap();
        row.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).nth(column).unwrap()
    };
    let (rates, all_but_two, all_but_one) = ("CAKE win rates", 7, 8);
    assert_eq!(cell(rates, "ssake", all_but_two), "100.0 decrypt");
    assert!(cell(rates, "bastion", all_but_two).parse::<f64>().unwrap() < 75.0);
    assert_eq!(cell(rates, "bastion", all_but_one), "100.0 xor");

    let verdict = |name| [6, 7].map(|column| cell("Beside the paper's", name, column));
    assert_eq!(verdict("bastion"), ["c-2", "unbroken"]);
    assert_eq!(verdict("ssake"), ["n-1", "unbroken"]);
    assert_eq!(verdict("ssms"), ["No", "broken"]);
    assert_eq!(verdict("desai-aont"), ["No", "broken (no key only)"]);
}
