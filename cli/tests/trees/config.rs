//! The stored config with a vault's keys for folders. Its files are never edited.

use super::*;

const SPLIT: &str = "sake split tree --name in --vault home --config d/sites.toml --json";

fn with_stored_config() -> Desk {
    let desk = Desk::new();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/folder-vault");
    for file in ["sites.toml", "skip.txt"] {
        fs::copy(stored.join(file), desk.path("d").join(file)).unwrap();
    }
    desk.make_folder("tree");
    desk
}

#[test]
fn it_leaves_files_out_and_goes_on_without_a_file_or_a_site() {
    let desk = with_stored_config();
    sh(&desk, "cd tree; mkdir cache; touch cache/x a.tmp a.log kept.log letter shut; chmod 0 shut");
    let result = desk.shell(&format!("{} {SPLIT}", as_user())).exits(6).json();
    assert_eq!(problems(&result), [("tree/shut", "unreadable")]);
    assert_eq!(result["missing"][0]["index"], 3);
    extract(&desk, "out").exits(0);
    assert_eq!(paths(&desk, "out"), ["tree", "tree/kept.log", "tree/letter"]);
}

#[test]
fn it_keeps_to_one_file_system() {
    let desk = with_stored_config();
    let with_a_mount =
        |script| format!("unshare -rm sh -c 'mount -t tmpfs none tree/mounted && {script}'");
    desk.make_folder("tree/mounted");
    if can(&desk, &with_a_mount("true")) {
        desk.shell(&with_a_mount(&format!("touch tree/mounted/x && {SPLIT}"))).exits(3);
        extract(&desk, "out").exits(0);
        assert_eq!(paths(&desk, "out"), ["tree", "tree/mounted"]);
    }
}
