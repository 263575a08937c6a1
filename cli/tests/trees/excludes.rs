use rand::prelude::*;

use super::*;

/// The files in the set `in`, by their paths from the stored folder.
fn stored_files(desk: &Desk) -> Vec<String> {
    let result = desk.run("contents a b --name in --key key --json").exits(0).json();
    let files =
        result["entries"].as_array().unwrap().iter().filter(|entry| entry["kind"] != "folder");
    let mut paths = Vec::from_iter(
        files.map(|file| file["path"].as_str().unwrap()["tree/".len()..].to_owned()),
    );
    paths.sort();
    paths
}

#[test]
fn patterns_get_the_verdict_of_git() {
    const NAMES: [&str; 17] = [
        "a", "b", "ab", "a.log", "b.tmp", ".hidden", "#x#", "!x", "a b", "end ", "{a,b}", "[a]",
        "é", "1", "-", "]", "A",
    ];
    const PARTS: [&str; 44] = [
        "a",
        "b",
        "*",
        "*",
        "**",
        "**",
        "***",
        "?",
        "??",
        "a*",
        "*b",
        "*.log",
        "*.t?p",
        ".*",
        "\\#x#",
        "#x#",
        "\\!x",
        "a b",
        "a\\ b",
        "end ",
        "end\\ ",
        "{a,b}",
        "*,b}",
        "[a]",
        "\\[a]",
        "[ab]",
        "[!a]",
        "[^b]*",
        "[a-c]",
        "[b-a]",
        "[]]",
        "[\\]]",
        "[a\\-c]",
        "[--1]",
        "[\\!]x",
        "[[:digit:]]",
        "[![:lower:]]",
        "[[:upper:]-]",
        "[a",
        "é",
        "[é]*",
        "A",
        "**b",
        "tree",
    ];
    let desk = Desk::new();
    if !can(&desk, "command -v git") {
        return;
    }
    for folder in ["", "aa", "aa/b.log", "aa/b.log/aa", "tree", "tree/aa", "bb", "bb/bb"] {
        fs::create_dir_all(desk.path("tree").join(folder)).unwrap();
        NAMES.iter().for_each(|name| desk.write(Path::new("tree").join(folder).join(name), ""));
    }
    sh(&desk, "ln -s aa tree/cb; git init -q --bare repository");
    let mut rng = StdRng::seed_from_u64(1);
    let random_line = |rng: &mut StdRng| {
        let parts = (0..*[1, 1, 2, 3].choose(rng).unwrap()).map(|_| *PARTS.choose(rng).unwrap());
        let path = Vec::from_iter(parts).join("/");
        let start = ["", "", "/", "!", "!/", "aa/"].choose(rng).unwrap();
        format!("{start}{path}{}\n", ["", "", "", "/", "  "].choose(rng).unwrap())
    };
    let mixed =
        Vec::from_iter((0..80).map(|_| String::from_iter((0..5).map(|_| random_line(&mut rng)))));
    for patterns in PARTS.iter().map(|part| format!("{part}\n")).chain(mixed) {
        desk.write("patterns", &patterns);
        let verdict = sh(
            &desk,
            "cd tree; git --git-dir ../repository --work-tree . ls-files -z --others --exclude-from ../patterns",
        );
        store(&desk, "tree --exclude-from patterns").exits(0);
        assert_eq!(
            stored_files(&desk),
            Vec::from_iter(verdict.split_terminator('\0')),
            "{patterns}"
        );
    }
}

#[test]
fn a_file_of_patterns_may_be_saved_in_any_usual_way() {
    let desk = Desk::new();
    sh(&desk, "mkdir tree; cd tree; touch a.tmp größe kept");
    let text = "*.tmp\r\n# Größen\r\n\r\n/größe";
    let marked = format!("\u{FEFF}{text}");
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
    for bytes in [
        text.into(),
        text.replace('\n', "").into(),
        marked.clone().into(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
    ] {
        desk.write("patterns", bytes);
        store(&desk, "tree --exclude-from patterns").exits(0);
        assert_eq!(stored_files(&desk), ["kept"]);
    }
    desk.write("patterns", b"# Gr\xF6\xDFen\ngr\xF6\xDFe\n");
    store(&desk, "tree --exclude-from patterns").exits(2).says("line 2 of patterns");
    store(&desk, "tree --exclude-from absent").exits(1).says("absent");
    store(&desk, "key --exclude x").exits(2).says("for folders");
    for pattern in ["./kept", "tree/kept", "/tree/kept"] {
        store(&desk, &format!("tree --exclude {pattern}")).exits(0).says("may match nothing");
    }
    assert!(!store(&desk, "tree --exclude tree/").exits(0).stderr.contains("match nothing"));
    desk.make_folder("tree/tree");
    assert!(!store(&desk, "tree --exclude tree/x").exits(0).stderr.contains("match nothing"));
    store(&desk, "tree --exclude tree/kept").exits(0).says("may match nothing");
    sh(&desk, "ln -s tree link; touch tree/tree/kept");
    assert!(!store(&desk, "tree --exclude tree/kept").exits(0).stderr.contains("match nothing"));
    store(&desk, "link --exclude link/kept").exits(0).says("may match nothing");
    store(&desk, "c/../link --exclude c/../link/kept").exits(0).says("may match nothing");
    store(&desk, "tree --exclude [a").exits(0).says("matches nothing");
}

#[test]
fn a_vault_holds_the_flags_and_the_command_line_has_the_last_word() {
    let desk = Desk::new();
    sh(
        &desk,
        "mkdir -p tree/site settings; cd tree; touch a.tmp b.tmp '#x#' cache kept; echo cache > ../settings/patterns",
    );
    let vault = "[vaults.v]\nsites = ['../a', '../b', '../tree/site']\nk = 2\nkeys = ['../key']\none_file_system = true\nkeep_going = true\n";
    let split = "split tree --name in --vault v --config settings/sites.toml";
    desk.write("settings/sites.toml", vault);
    desk.run(split).exits(2).says("lies in tree").says("--exclude");
    desk.write(
        "settings/sites.toml",
        format!("{vault}exclude = ['*.tmp', '/site/']\nexclude_from = 'patterns'"),
    );
    desk.run(&format!("{split} --exclude !b.tmp --exclude #*#")).exits(0);
    assert_eq!(stored_files(&desk), ["b.tmp", "kept"]);
    desk.run("split key --vault v --config settings/sites.toml").exits(0);
    desk.write("settings/sites.toml", format!("{vault}min_sites = 1"));
    desk.run(split).exits(2).says("`min_sites` must be");
}
