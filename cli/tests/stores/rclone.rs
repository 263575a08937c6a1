use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use super::*;

#[test]
fn shares_are_mended_in_place_and_not_left_half_written() {
    for site in ["rclone://here/e", "rclone://dav/e"] {
        with_each_rclone(Desk::new, |desk| {
            every_kind::damage_is_mended_in_place(desk, site);
            every_kind::a_signal_leaves_nothing(desk, site);
        });
    }
}

#[test]
fn a_remote_that_fails_only_when_the_file_is_closed_publishes_nothing() {
    let desk = Desk::new();
    let Some(_webdav) = programs::rclone(&desk) else { return };
    // A WebDAV server with one empty folder, which refuses each file once it has been sent.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let remote =
        format!("[full]\ntype = webdav\nurl = http://{}\n", listener.local_addr().unwrap());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let (status, body) = match head.first().map_or("", |line| line) {
                line if line.starts_with("PROPFIND / ") => (207, "<multistatus xmlns='DAV:'/>"),
                line if line.starts_with("PUT") => (403, "over quota"),
                line if line.starts_with("MKCOL") => (201, ""),
                _ => (404, ""),
            };
            let _ = write!(
                stream,
                "HTTP/1.1 {status} x\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            );
            let _ = stream
                .shutdown(std::net::Shutdown::Write)
                .and_then(|()| std::io::copy(&mut stream, &mut std::io::sink()));
        }
    });
    desk.edit(".config/rclone/rclone.conf", |config| config.extend(remote.bytes()));
    desk.run("split key a rclone://full --key key")
        .exits(1)
        .says("rclone://full/key.2.sake")
        .says("over quota");
    assert!(desk.files("a").is_empty());
    desk.run("list rclone://unknown/x").exits(1).says("rclone failed");
}

/// Runs a `test` with the system's rclone and with a current one.
fn with_each_rclone(new_desk: impl Fn() -> Desk, test: impl Fn(&Desk)) {
    for start in [programs::rclone, programs::current_rclone] {
        let desk = new_desk();
        start(&desk).inspect(|_webdav| test(&desk));
    }
}

fn add_remote(desk: &Desk, lines: &str) {
    desk.edit(".config/rclone/rclone.conf", |config| config.extend(lines.bytes()));
}

/// Adds the remote `odd`, which is `dav` but for the moves that `refuses` picks by their number.
/// Returns the count of the bytes that it was sent.
fn add_webdav_that_fails_moves(desk: &Desk, refuses: fn(usize) -> bool) -> Arc<AtomicUsize> {
    let config = String::from_utf8(desk.read(".config/rclone/rclone.conf")).unwrap();
    let behind = config.split_once("http://").unwrap().1.lines().next().unwrap().to_owned();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    add_remote(
        desk,
        &format!("[odd]\ntype = webdav\nurl = http://{}\n", listener.local_addr().unwrap()),
    );
    let (bytes, moves) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let counted = bytes.clone();
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let mut server = TcpStream::connect(&behind).unwrap();
            let mut back = (server.try_clone().unwrap(), client.try_clone().unwrap());
            thread::spawn(move || std::io::copy(&mut back.0, &mut back.1));
            let (bytes, moves) = (bytes.clone(), moves.clone());
            thread::spawn(move || {
                let mut buffer = vec![0; 1 << 16];
                while let Ok(len @ 1..) = client.read(&mut buffer) {
                    bytes.fetch_add(len, Relaxed);
                    let _ = match buffer.starts_with(b"MOVE ")
                        && refuses(moves.fetch_add(1, Relaxed))
                    {
                        true => client.write_all(b"HTTP/1.1 405 No\r\nContent-Length: 0\r\n\r\n"),
                        false => server.write_all(&buffer[..len]),
                    };
                }
            });
        }
    });
    counted
}

#[test]
fn a_move_that_fails_costs_no_share() {
    let failures: [fn(usize) -> bool; 3] = [|_| true, |number| number == 1, |number| number >= 1];
    for refuses in failures {
        with_each_rclone(quirks::with_two_damaged_shares, |desk| {
            add_webdav_that_fails_moves(desk, refuses);
            desk.run("repair rclone://odd/e a b --name in --to 1=rclone://odd/e").exits(1);
            desk.restores("e a b --name in");
            assert_eq!(desk.files("e").len(), 1);
        });
    }
}

#[test]
fn what_a_remote_cannot_do_fails_before_the_upload() {
    with_each_rclone(Desk::new, |desk| {
        let bytes = add_webdav_that_fails_moves(desk, |_| true);
        desk.write("in", random_bytes(4 * MIB));
        desk.run("split in rclone://odd/e a -k 2 --key key").exits(1).says("trial rename");
        assert!(bytes.load(Relaxed) < MIB && desk.files("e a").is_empty());

        let store = Server::start(&desk.path("store"), None);
        add_remote(
            desk,
            &format!(
                "[s3]\ntype = s3\nprovider = Other\nendpoint = http://{}\naccess_key_id = {KEY_ID}\nsecret_access_key = {SECRET}\n",
                store.address
            ),
        );
        desk.feed("", "split - rclone://s3/bucket a -k 2 --key key --name x --expect-size 100GiB")
            .exits(1)
            .says("50000 MiB");
    });
}

#[test]
fn variables_configure_remotes_but_change_no_meaning() {
    with_each_rclone(
        || Desk::with_split(100, "e a -k 2"),
        |desk| {
            let flags = "RCLONE_MIN_AGE=1d RCLONE_EXCLUDE='*.sake' RCLONE_DRY_RUN=true RCLONE_PROGRESS=true \
            RCLONE_QUIET=true RCLONE_LOG_FILE=log RCLONE_RC_ADDR=:x RCLONE_DISABLE=move,copy RCLONE_ALIAS_REMOTE=d";
            let remote = "RCLONE_CONFIG_MINE_TYPE=webdav RCLONE_WEBDAV_URL=$(grep -o 'http.*' .config/rclone/*)";
            let run = |words: &str| desk.shell(&format!("{flags} {remote} sake {words} --key key"));
            run("split in rclone://mine/e b -k 2").exits(1).says("exist already");
            run("split in rclone://mine/f b -k 2").exits(0);
            desk.restores("f b --name in");
        },
    );
}

#[test]
fn a_site_is_known_behind_any_alias_and_a_mistyped_one_is_warned_of() {
    with_each_rclone(Desk::new, |desk| {
        add_remote(desk, "[deep]\ntype = alias\nremote = dav:e\n[local]\ntype = local\n");
        for twins in [
            "rclone://deep rclone://dav/e",
            "rclone://here/e e",
            "rclone://here/new rclone://local/./new",
        ] {
            desk.run(&format!("split key {twins} --key key")).exits(2).says("the same site");
        }
        desk.run("list rclone://dav/typo").exits(0).says("does not exist");
        assert!(desk.run("list rclone://dav/e").exits(0).stderr.is_empty());
    });
}

#[test]
fn a_name_that_rclone_spells_in_its_own_way_is_found_and_removed() {
    with_each_rclone(
        || Desk::with_split(100, "b c -k 2"),
        |desk| {
            for site in ["here", "dav"] {
                let run = |words: &str, name: &str| {
                    desk.shell(&format!("sake {words} rclone://{site}/e a --name '{name}'"))
                        .exits(0)
                };
                let check = |name: &str| {
                    assert!(desk.files("e").len() == 1, "{name}");
                    run("join --key key -o out", name);
                    assert_eq!(desk.read("out"), desk.read("in"));
                    desk.remove("out");
                    run("remove --yes", name);
                    // Only the name that is listed deletes a file.
                    if name == "␉‛‛" && !desk.files("e").is_empty() {
                        desk.shell(&format!("sake remove rclone://{site}/e --yes --name '\t‛'"))
                            .exits(0);
                    }
                    assert!(desk.files("e a").is_empty(), "{name}");
                };
                let name = "t\tn\nq‛ ‛‛␉／\x7f‛";
                run("split in -k 2 --key key", name);
                check(name);
                // As the releases stored them, which gave rclone each name as it was.
                for name in ["t\tn\nq‛x／", "␉‛‛"] {
                    desk.write(format!("a/{name}.2.sake"), desk.read("c/in.2.sake"));
                    // Over WebDAV this may store the file, and then fail to find it.
                    desk.shell(&format!("rclone rcat '{site}:e/{name}.1.sake' < b/in.1.sake"));
                    check(name);
                }
            }
        },
    );
}

#[test]
fn a_repair_finishes_one_that_stopped_before_it_deleted_the_old_share() {
    let desk = Desk::with_split(20_000, "e a b -k 2");
    let Some(_webdav) = programs::rclone(&desk) else { return };
    let sites = "rclone://here/e a b";
    let leave = |from: &str, aside: &str| {
        desk.copy(from, aside);
        desk.edit(aside, |share| share[5000] ^= 1);
    };
    for how in ["--all", "--name in --to rclone://here/e"] {
        leave("e/in.1.sake", "e/in.255.sake");
        desk.write("e/in.254.sake", "");
        desk.run(&format!("repair {sites} {how}")).exits(0).says("was deleted");
        assert!(desk.files("e").len() == 1, "{how}");
        desk.run(&format!("verify {sites} --all --key key")).exits(0);
    }
    // Another share, an unknown file, and a copy under a name that no repair gives.
    leave("a/in.2.sake", "e/in.255.sake");
    desk.write("e/in.254.sake", "notes");
    leave("e/in.1.sake", "e/in.9.sake");
    desk.run(&format!("repair {sites} --all")).exits(3);
    assert_eq!(desk.files("e").len(), 4);
}

#[test]
fn nothing_stays_in_the_temporary_folder_or_gets_a_name_when_an_upload_is_cut_short() {
    with_each_rclone(Desk::new, |desk| {
        for is_killed in [false, true] {
            let mut split =
                desk.command("split - rclone://dav/e a -k 2 --key key --name x --expect-size 99MB");
            let mut split =
                split.env("TMPDIR", desk.path("f")).stdin(Stdio::piped()).spawn().unwrap();
            split.stdin.as_mut().unwrap().write_all(&random_bytes(20 * MIB)).unwrap();
            assert_eq!(desk.files("f").len(), 1);
            if is_killed {
                split.kill().unwrap();
            }
            assert!(!split.wait().unwrap().success());
            // After a kill, it goes when rclone has ended.
            let start = Instant::now();
            while is_killed
                && !desk.files("f").is_empty()
                && start.elapsed() < Duration::from_secs(60)
            {
                thread::sleep(Duration::from_millis(20));
            }
            assert!(desk.files("f").is_empty());
            assert!(desk.files("e").iter().all(|name| is_killed && name.ends_with(".partial")));
        }
    });
}

#[test]
fn one_rclone_serves_all_sets_over_a_remote_with_two_connections() {
    let desk = Desk::with_split(20 * MIB, "a b c -k 2");
    let Some(_webdav) = programs::current_rclone(&desk) else { return };
    desk.shell("head -c 300000 in > small; for set in $(seq 8); do sake split small a b c -k 2 --key key --name $set; done").exits(0);
    let (_ftp, port) =
        programs::serve(&desk, "rclone serve ftp . --addr 127.0.0.1:PORT --user u --pass p");
    let pass = desk.shell("rclone obscure p").text();
    add_remote(
        &desk,
        &format!(
            "[ftp]\ntype = ftp\nhost = 127.0.0.1\nport = {port}\nuser = u\nconcurrency = 2\npass = {pass}"
        ),
    );
    desk.install("rclone", "echo >> runs; exec rclone-current \"$@\"");
    desk.run("repair rclone://ftp/e b c --all --to rclone://ftp/e").exits(0).says("9 repaired");
    desk.run("verify rclone://ftp/e b c --all --key key").exits(0).says("9 sound");
    assert_eq!(desk.read("runs").len(), 2);
}
