use super::*;

/// A home folder, and the guide's commands as a script for it.
#[cfg(unix)]
fn home_and_script() -> (Desk, String) {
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
    (desk, script)
}

#[cfg(unix)]
#[test]
fn every_command_of_the_guide_runs_as_printed() {
    let (desk, script) = home_and_script();
    desk.shell(&script)
        .exits(0)
        .says("Documents.tar: repaired")
        .says("2 sets: 2 resplit")
        .says("Documents/letters/first");
    desk.shell("diff -r Documents from-usb/Documents && diff -r Documents rescued/Documents && diff -r Documents back/.tmp*/Documents").exits(0);
    let dump = desk.run("join disk/2027 usb/2027 --name db-2026-12-31 --key backups.id -o -");
    assert_eq!(dump.exits(0).stdout, b"rows of db\n");
    assert_eq!(desk.files("disk nas usb"), ["2027"; 3]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_nightly_script_rides_out_a_bad_week() {
    let (desk, script) = home_and_script();
    desk.shell(script.split_once("sh nightly.sh\n").unwrap().0).exits(0);
    desk.shell("sed -i 's/keep-last 30/keep-last 3/' nightly.sh").exits(0);
    let night = |day: u32| {
        desk.install(
            "date",
            &format!("case $1 in +%u) echo {day};; *) echo 2027-03-0{day};; esac"),
        );
        let as_user = match rustix::process::geteuid().is_root() {
            true => "setpriv --bounding-set -dac_override,-dac_read_search",
            false => "",
        };
        desk.shell(&format!("{as_user} sh nightly.sh"))
    };
    for day in 1..=3 {
        night(day).exits(0);
    }
    night(3).exits(1).says("NOT STORED");
    desk.shell("touch closed && chmod 0 closed").exits(0);
    night(4).exits(6).says("closed cannot be read");
    desk.shell("rm -f closed && mv home-usb home-away").exits(0);
    night(5).exits(3).says("a site was away").says("Not pruned");
    desk.shell("mv home-away home-usb").exits(0);
    desk.edit("home-nas/home-2027-03-04.2.sake", |share| share[4400] ^= 1);
    night(7).exits(0);
    let shares = [4, 5, 7].map(|day| format!("home-2027-03-0{day}.3.sake"));
    assert_eq!(desk.files("home-usb"), shares);
    desk.run("verify --vault home --all").exits(0).says("3 sets: 3 sound");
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
