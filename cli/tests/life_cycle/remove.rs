use super::*;

fn with_names(names: &[&str]) -> Desk {
    let desk = Desk::new();
    names.iter().for_each(|name| {
        drop(desk.run(&format!("split key a b --key key --name {name}")).exits(0))
    });
    desk
}

#[cfg(unix)]
#[test]
fn exactly_the_named_sets_go() {
    let desk = with_names(&["db", "db.1", "db2", "old"]);
    desk.shell(
        "mv b/db.2.sake b/DB.2.SAKE; echo wreck > a/old.1.sake; touch a/db a/db.1.sake.damaged",
    )
    .exits(0);
    let before = desk.files("a b");
    desk.run("remove a b --name db old --dry-run")
        .exits(0)
        .says("b/DB.2.SAKE")
        .says("Would remove 2 sets, 4 files");
    desk.run("remove a b --name db old").exits(2).says("--yes");
    desk.run("remove a b nowhere --name db --yes")
        .exits(1)
        .says("nowhere")
        .says("Nothing was removed");
    desk.run("remove a b --name DB2 --yes").exits(4).says("no site holds");
    desk.run("remove a b --name ../a/db --yes").exits(2);
    assert_eq!(desk.files("a b"), before);
    let json = desk
        .run("remove a b --name db old gone --yes --json")
        .exits(0)
        .says("db.1.sake.damaged")
        .json();
    assert_eq!(
        (&json["not_found"], &json["sets"][0]["files"][0]),
        (&["gone"].into(), &"a/db.1.sake".into())
    );
    assert_eq!(
        desk.files("a b"),
        ["db", "db.1.1.sake", "db.1.2.sake", "db.1.sake.damaged", "db2.1.sake", "db2.2.sake"]
    );
}

#[cfg(unix)]
#[test]
fn two_sets_of_one_name_take_a_fingerprint() {
    let desk = with_names(&["db"]);
    let other = desk.run("split key c d --key key --name db --json").json()["fingerprint"].clone();
    desk.write("e/db.1.sake", "whose wreck?");
    desk.run("remove a b c d e --name db --yes").exits(2).says("2 different sets");
    desk.shell(&format!("sake remove a b c e --name db --yes --set {other}"))
        .exits(0)
        .says("share 2 of db was not found");
    assert_eq!((desk.files("a b d e").len(), desk.files("c").len()), (4, 0));
}

#[cfg(unix)]
#[test]
fn at_a_terminal_it_shows_the_files_and_only_a_yes_deletes_them() {
    let desk = with_names(&["db"]);
    for (answer, left) in [("", 2), ("no", 2), ("Y", 0)] {
        let mut remove = desk.program(SAKE);
        remove.args("remove a b --name db".split(' '));
        let mut session = rexpect::session::spawn_command(remove, Some(120_000)).unwrap();
        assert!(session.exp_string("[y/N]").unwrap().contains("b/db.2.sake"));
        session.send_line(answer).unwrap();
        session.exp_eof().unwrap();
        assert_eq!(desk.files("a b").len(), left);
    }
}
