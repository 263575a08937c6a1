use super::forge::{EPOCH, SLOT, Set, home};
use super::*;

fn two_of_three() -> (Desk, Set) {
    let desk = Desk::with_split(500, "a b c -k 2");
    let set = Set::opened(&desk, 3);
    (desk, set)
}

#[test]
fn a_site_with_k_made_up_shares_cannot_have_the_true_one_overwritten() {
    for (sites, given) in [("a b c -k 2", "a b"), ("a b c -k 2", "b"), ("a b c", "a b c")] {
        let desk = Desk::with_split(500, sites);
        let set = Set::read(&desk, 3);
        for (index, share) in set.made_up(7, |_| ()).iter().enumerate().skip(3 - set.k) {
            desk.write(format!("b/in.{}.sake", index + 1), share);
        }
        for force in ["", "--force"] {
            desk.run(&format!("repair {given} --name in --to 1=a {force}"))
                .exits(4)
                .says("give the key");
        }
        assert!(desk.read(home(0)) == set.shares[0] && desk.files("a") == ["in.1.sake"]);
    }
}

#[test]
fn only_the_key_replaces_a_share_that_is_sound_in_itself() {
    let (desk, set) = two_of_three();
    let forged = Set::read(&desk, 3).with_other_data().swap_remove(0);
    desk.write(home(0), &forged);
    desk.run("repair a b c --name in --to a --force").exits(1).says("sound in itself");
    assert!(desk.read(home(0)) == forged);
    desk.run("repair a b c --name in --to a --key key").exits(0);
    assert!(desk.read(home(0)) == set.shares[0]);
}

#[test]
fn a_site_that_hides_its_share_gets_no_second_one_unless_forced() {
    let (desk, set) = two_of_three();
    desk.remove(&home(1));
    let refused = |words: &str| {
        let before = desk.files("b");
        desk.run("repair a b c --name in --key key --to 1=b").exits(2).says(words).says("--force");
        assert_eq!(desk.files("b"), before);
    };
    refused("may be hiding");
    desk.write("b/in.1.sake", set.claiming(0));
    refused("that share is at a/in.1.sake");
    // A scratch on the true one does not make the claim any better.
    desk.edit(&home(0), |share| *share.last_mut().unwrap() ^= 1);
    refused("that share is at a/in.1.sake");
    desk.run("repair a b c --name in --key key --to 1=a").exits(0);
    desk.run("repair a b c --name in --key key --to 1=b --force").exits(0);
    assert!(desk.read("b/in.1.sake") == set.shares[0]);
}

#[test]
fn a_true_segment_gives_a_site_away_whatever_its_header_claims() {
    let desk = Desk::with_split(500, "a b c d -k 2");
    let mut disguised = desk.read(home(1));
    forge_header(&mut disguised, |header| *header.last_chunk_mut().unwrap() = [0_u8; 17]);
    desk.remove("a/* b/*");
    desk.write("b/in.1.sake", disguised);
    desk.run("repair c d --name in --to 1=b").exits(2).says("is share 2");
}

#[cfg(unix)]
#[test]
fn what_cannot_be_read_at_the_target_is_not_taken_for_absent() {
    let (desk, set) = two_of_three();
    desk.shell("rm c/*; ln -s /not/mounted d/in.2.sake; mkdir e/in.3.sake").exits(0);
    for target in ["d", "e"] {
        desk.run(&format!("repair a b --name in --to {target}"))
            .exits(1)
            .says("cannot be read")
            .says("--force");
        desk.run(&format!("repair a b --name in --to {target} --force")).exits(0);
        assert!(desk.read(format!("{target}/in.3.sake")) == set.shares[2]);
    }
    assert_eq!(desk.files("e"), ["in.3.sake", "in.3.sake.damaged"]);
}

#[cfg(unix)]
#[test]
fn a_listing_that_changes_during_the_repair_stops_it() {
    for change in ["rm d/in.3.sake", "cp b/in.2.sake d"] {
        let (desk, _) = two_of_three();
        desk.shell("rm c/*; echo wreck > d/in.3.sake; mkfifo slow").exits(0);
        // The key is read after the first look, so opening the FIFO waits for just that moment.
        let script = format!(
            "(exec > slow; {change}; cat key) & sake repair a b --name in --key slow --to d"
        );
        desk.shell(&script).exits(1).says("came or went");
        assert!(!desk.path("d/in.3.sake").metadata().is_ok_and(|file| file.len() > 100));
    }
}

#[test]
fn someone_who_once_opened_the_set_cannot_change_the_file_from_one_site() {
    for files in [1, 3] {
        let (desk, set) = two_of_three();
        for (index, share) in set.with_other_data().iter().enumerate().take(files) {
            desk.write(format!("a/in.{}.sake", index + 1), share);
        }
        for command in ["join -o out", "verify", "repair --to 2=d"] {
            let ran = desk.run(&format!("{command} --name in --key key a b c")).exits(4);
            assert!(
                !ran.says("a/in.1.sake")
                    .says("b/in.2.sake")
                    .says("once opened")
                    .text()
                    .contains("damaged")
            );
        }
        assert!(!desk.path("out").exists() && desk.files("d").is_empty());
        desk.restores("b c --name in");
    }
}

#[test]
fn an_envelope_that_locks_the_owner_out_is_not_spread() {
    let (desk, set) = two_of_three();
    desk.write(
        home(1),
        set.with_envelope(1, |header| (header[EPOCH], header[SLOT + 20]) = (9, !header[SLOT + 20])),
    );
    desk.run("repair a b c --name in --key key --to 1=a 3=c --force").exits(1).says("b/in.2.sake");
    desk.run("repair a b c --name in --to 1=a 3=c").exits(4);
    assert!(desk.read(home(0)) == set.shares[0] && desk.read(home(2)) == set.shares[2]);
    let verified = desk.run("verify a b c --name in --key key --json").exits(3).json();
    assert!(verified["disputed"] == true && verified["repair_command"].is_null());
    desk.restores("a b c --name in");
    desk.run("repair a c --name in --key key --to d").exits(0);
}

#[test]
fn a_repair_from_older_shares_leaves_a_newer_epoch_alone() {
    let (desk, set) = two_of_three();
    let mut newer = set.with_envelope(1, |header| header[EPOCH] = 1);
    desk.write(home(1), &newer);
    desk.run("repair a c --name in --to 2=b").exits(4);
    newer[4500] ^= 1;
    desk.write(home(1), &newer);
    desk.run("repair a c --name in --key key --to 2=b").exits(1).says("b/in.2.sake");
    assert!(desk.read(home(1)) == newer);
    // With k sites behind it, the newer envelope is the one that is written.
    desk.write(home(0), set.with_envelope(0, |header| header[EPOCH] = 1));
    desk.run("repair a c --name in --key key --to 2=b").exits(0);
    assert!(desk.read(home(1)) == set.with_envelope(1, |header| header[EPOCH] = 1));
}

#[test]
fn a_bare_claim_to_the_share_of_a_site_that_is_away_wins_nothing() {
    let desk = Desk::with_split(500, "a b c d -k 2");
    desk.write("b/in.3.sake", Set::read(&desk, 4).claiming(2));
    desk.remove(&home(1));
    let verified = desk.run("verify a b d --name in --key key --json").exits(3).json();
    assert!(!verified["repair_command"].as_str().unwrap().contains("=b"));
    desk.run("repair a b d --name in --key key --to 3=b").exits(2).says("has nothing of it");
}

#[test]
fn a_wreck_that_was_set_aside_still_counts_against_its_site() {
    let (desk, _) = two_of_three();
    desk.copy("b/in.2.sake", "d/in.2.sake.damaged");
    desk.remove("c/*");
    desk.edit("d/in.2.sake.damaged", |share| {
        share[20] ^= 1;
        *share.last_mut().unwrap() ^= 1;
    });
    desk.run("repair a b --name in --to 3=d").exits(2).says("is share 2");
}

#[cfg(unix)]
#[test]
fn a_link_to_a_file_that_merely_holds_a_header_is_not_followed() {
    let (desk, set) = two_of_three();
    let mailbox = [&b"From a friend\n".repeat(1000)[..], &set.shares[1]].concat();
    desk.write("mailbox", &mailbox);
    desk.shell("ln -sf ../mailbox b/in.2.sake").exits(0);
    desk.run("repair a b c --name in --key key --to 2=b").exits(0);
    assert!(desk.read("mailbox") == mailbox && desk.read(home(1)) == set.shares[1]);
}

#[test]
fn an_endless_file_does_not_hold_a_repair_up() {
    let (desk, set) = two_of_three();
    desk.edit(&home(1), |share| share.truncate(4096));
    let file = std::fs::File::options().write(true).open(desk.path(home(1))).unwrap();
    file.set_len(1 << 40).unwrap();
    desk.run("repair a b c --name in --to 2=b").exits(1).says("far longer");
    desk.run("repair a b c --name in --to 2=b --key key").exits(0);
    assert!(desk.read(home(1)) == set.shares[1]);
}

#[test]
fn a_join_warns_where_damage_leaves_one_site_to_vouch() {
    let (desk, _) = two_of_three();
    desk.edit(&home(1), |share| share[4110] ^= 1);
    desk.run("join a b --name in --key key -o -").exits(0).says("one site's word");
    assert!(!desk.run("join a b c --name in --key key -o -").exits(0).stderr.contains("word"));
}

#[test]
fn a_check_says_when_it_may_blame_the_wrong_side_even_with_the_key() {
    let (desk, set) = two_of_three();
    for (index, share) in set.made_up(7, |_| ()).iter().enumerate().skip(1) {
        desk.write(format!("b/in.{}.sake", index + 1), share);
    }
    desk.run("verify a b --name in --key key").exits(4).says("wrong side").says("more sites");
}

#[test]
fn a_file_that_claims_a_later_version_is_named_with_the_way_around_it() {
    let (desk, set) = two_of_three();
    desk.write("b/in.9.sake", b"\x89SAKE\r\n\x1A\x02\0".repeat(2));
    let way = format!("--set {}", set.fingerprint());
    desk.run("join a b c --name in --key key -o -").exits(4).says("b/in.9.sake").says(&way);
    desk.restores(&format!("a b c --name in {way}"));
}

#[cfg(unix)]
#[test]
fn planted_passphrase_slots_cost_next_to_nothing() {
    let desk = Desk::new();
    desk.write("in", "text\n");
    desk.write("right", "right words\n");
    desk.write("wrong", "wrong\n");
    desk.run("split in a b c -k 2 --passphrase-file right").exits(0);
    let set = Set::read(&desk, 3);
    for planted in 0..100_u8 {
        // Half ask for 1 GiB, and half for the usual memory 64 times over.
        let costs = if planted % 2 == 0 { [1 << 20, 4, 4] } else { [64 << 10, 64, 4] }
            .map(u32::to_le_bytes);
        let shares = set.made_up(planted, |header| {
            header[SLOT + 1..][..12].copy_from_slice(costs.as_flattened())
        });
        (0..2).for_each(|index| {
            desk.write(format!("b/in.{}.sake", 4 + 2 * planted as usize + index), &shares[index])
        });
    }
    for sites in ["a b c", "a b"] {
        // Trying those slots would pass either limit many times over.
        let join = format!(
            "ulimit -d 500000; ulimit -t 60; sake join {sites} --name in -o - --passphrase-file"
        );
        assert_eq!(desk.shell(&format!("{join} right")).exits(0).stdout, b"text\n");
        desk.shell(&format!("{join} wrong")).exits(5).says("wrong passphrase");
    }
}

#[cfg(unix)]
#[test]
fn a_flood_of_junk_takes_neither_the_handles_nor_the_memory() {
    let desk = Desk::with_split(3 * SEGMENT, "a b c -k 2");
    for number in 0..3000 {
        let name = if number < 250 {
            format!("b/in.{}.sake", number + 4)
        } else {
            format!("b/{number}.sake")
        };
        std::fs::File::create(desk.path(name)).unwrap().set_len(1 << 30).unwrap();
    }
    let limited = |command: &str| {
        desk.shell(&format!("ulimit -n 40; ulimit -d 400000; sake --threads 2 {command} --key key"))
    };
    for shares in ["a b c --name in", "*/*.sake"] {
        assert!(limited(&format!("join {shares} -o -")).exits(0).stdout == desk.read("in"));
        limited(&format!("verify {shares}"))
            .exits(3)
            .says("b/in.2.sake: share 2, sound")
            .says("c/in.3.sake: share 3, sound");
    }
}

#[test]
fn a_resplit_that_is_run_again_finds_that_it_had_copied_a_forgery() {
    let (desk, set) = two_of_three();
    for (index, share) in set.with_other_data().iter().enumerate().take(2) {
        desk.write(format!("a/in.{}.sake", index + 1), share);
    }
    let resplit =
        |sites: &str| desk.run(&format!("resplit {sites} --name in --key key --to d e f"));
    resplit("a nowhere").exits(4).says("may be forged");
    resplit("a").exits(0).says("not fully checked");
    for (sites, exit, words) in [("a b c", 4, "once opened"), ("b c", 1, "not the old set's")] {
        assert!(!resplit(sites).exits(exit).says(words).text().contains("sake remove"));
    }
}
