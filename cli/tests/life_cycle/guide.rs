use super::*;

#[cfg(unix)]
#[test]
fn every_command_of_the_guide_runs_as_printed() {
    let guide = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/guide.md"));
    let desk = Desk::new();
    desk.shell("mkdir -p Documents/letters .config/sake").exits(0);
    desk.write("Documents/letters/first", random_bytes(5000));
    desk.install("pg_dump", "echo rows of $1");
    // A fixed day, so that the test also passes at midnight.
    desk.install("date", "echo 2026-12-31");
    let (mut script, mut language) = (String::from("set -e\n"), "");
    for line in guide.lines() {
        let step = match (line.strip_prefix("```"), language) {
            (Some(next), _) => {
                language = next;
                continue;
            }
            (None, "sh") => line.into(),
            (None, "toml") => {
                let line =
                    line.replace('"', "\\\"").replace("age1...", "$(grep -o 'age1.*' backups.id)");
                format!("echo \"{line}\" >> .config/sake/sites.toml")
            }
            _ => line
                .strip_prefix("<!-- meanwhile: ")
                .unwrap_or_default()
                .trim_end_matches("-->")
                .into(),
        };
        script += &(step + "\n");
    }
    desk.shell(&script)
        .exits(0)
        .says("Documents.tar: repaired")
        .says("2 sets: 2 resplit")
        .says("Documents/letters/first");
    desk.shell("diff -r Documents from-usb/Documents && cmp Documents.tar rescued.tar").exits(0);
    let dump = desk.run("join disk/2027 usb/2027 --name db-2026-12-31 --key backups.id -o -");
    assert_eq!(dump.exits(0).stdout, b"rows of db\n");
    assert_eq!(desk.files("disk nas usb"), ["2027"; 3]);
}

#[test]
fn short_help_leaves_out_the_rare_flags_and_long_help_has_them() {
    let desk = Desk::new();
    for (command, everyday, rare) in
        [("split", "--from-command", "--part-size"), ("join", "--extract", "--threads")]
    {
        assert!(!desk.run(&format!("{command} -h")).exits(0).says(everyday).text().contains(rare));
        desk.run(&format!("{command} --help")).exits(0).says(rare);
    }
}
