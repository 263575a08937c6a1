//! `sake-bench goals`. No outcome here depends on a timing.

use sake_engine::Backend;

use crate::Folder;

#[test]
fn a_row_shows_each_run_and_the_goal_of_its_back_end() {
    let folder = Folder::new();
    let row = |backend: Backend| {
        let stdout =
            folder.succeed(&format!("goals --rows ssake-3of5 --runs 2 --backend {backend}"));
        let row = stdout.lines().find(|line| line.starts_with("ssake-3of5-share")).unwrap();
        let cells = row.split("  ").map(str::trim).filter(|cell| !cell.is_empty());
        cells.map(str::to_owned).collect::<Vec<_>>()
    };
    let portable = row(Backend::Portable);
    assert_eq!(portable[1..3], ["ssake, share, 256 KiB, 3-of-5, 1 thread", "5-of-5"]);
    assert_eq!(portable[5].split(' ').count(), 2);
    assert_eq!(portable[7..], ["none"]);
    if Backend::Vaes256.is_available() {
        let tuned = row(Backend::Vaes256);
        assert!(tuned[7] == "0.65×" && ["yes", "NO"].contains(&&*tuned[8]), "{tuned:?}");
    }
    assert!(folder.list(".").is_empty());
}

#[test]
fn a_row_that_cannot_be_measured_is_explained() {
    let folder = Folder::new();
    folder.fail("goals --rows fast", "the rows are aegis-256k-share");
    if !cfg!(feature = "peers") {
        folder.fail("goals --rows record", "--features peers");
    }
}
