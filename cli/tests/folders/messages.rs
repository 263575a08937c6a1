use super::*;

#[cfg(unix)]
#[test]
fn the_advice_on_damage_is_a_command_that_mends_it() {
    let desk = Desk::with_split(100, "a b c d -k 2");
    desk.shell("mv a 'odd one'; rm c/*").exits(0);
    desk.edit("odd one/in.1.sake", |share| share[4400] ^= 1);
    let verify = "sake verify 'odd one' b c d --name in --key key";
    let text = desk.shell(verify).exits(3).says("Share 3 is missing.").text();
    let command = text.lines().find(|line| line.contains("sake repair")).unwrap().trim();
    assert_eq!(desk.shell(&format!("{verify} --json")).json()["repair_command"], command);
    desk.shell(&format!("{verify} --quiet")).says(command);
    assert!(command.ends_with("--to 1='odd one' 3=NEW-SITE"), "{command}");
    desk.shell(&command.replace("NEW-SITE", "c")).exits(0);
    desk.shell(verify).exits(0);
}

#[test]
fn theft_is_mentioned_after_a_loss_and_not_after_a_scratch() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.edit("a/in.1.sake", |share| share[4400] ^= 1);
    assert!(!desk.run("repair a b c --name in --to a").exits(0).text().contains("stolen"));
    desk.run("repair a b --name in --to d").exits(0).says("stolen").says("sake resplit");
    desk.run("repair a b c --name in --to e")
        .exits(0)
        .says("Nothing needs repair")
        .says("keeps the 3 shares")
        .says("sake resplit");
}

#[test]
fn a_quiet_check_of_too_few_shares_says_so() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.run("verify a --name in --quiet").exits(0).says("warning: It takes 2 shares");
    assert_eq!(desk.run("verify a b --name in --quiet").exits(0).text(), "");
}

#[test]
fn a_lost_stripe_is_given_in_bytes() {
    let desk = Desk::with_split(7 * SEGMENT, "a b");
    for (stripe, words) in [(3, "from byte 1572864 to its end"), (1, "bytes 524288 to 1048575")] {
        desk.edit("b/in.2.sake", |share| share[record(2, stripe) + 500] ^= 1);
        desk.run("join a b --name in --key key -o out").exits(4).says(words).says("--salvage");
        desk.run("verify a b --name in").exits(4).says(words);
    }
}

#[cfg(unix)]
#[test]
fn sets_of_different_names_are_not_called_planted() {
    let desk = Desk::with_split(100, "a b");
    desk.run("split key a b --key key").exits(0);
    assert!(!desk.shell("sake verify */*.sake").exits(2).says("--all").text().contains("planted"));
    desk.shell("sake verify */*.sake --all").exits(0).says("2 sets: 2 sound");
}

#[test]
fn sites_that_cannot_be_reached_are_not_called_lost() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.run("join a x y --name in --key key -o -")
        .exits(4)
        .says("x and y could not be reached")
        .says("have 1, need 2");
    desk.run("verify a x --name in").exits(4).says("x could not be reached");
    desk.run("verify x y --name in").exits(4).says("x and y could not be reached");
}
