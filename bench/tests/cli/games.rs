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
