//! SFTP servers that keep to the protocol, but not to OpenSSH's ways. Each is OpenSSH's server behind a
//! rule that changes or answers requests.

use std::io::{BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use super::programs::Running;
use super::*;

const SITE: &str = "sftp://nas/~/e";
const SERVER: &str = "/usr/lib/openssh/sftp-server";

const OPEN: u8 = 3;
const CLOSE: u8 = 4;
const READ: u8 = 5;
const WRITE: u8 = 6;
const OPENDIR: u8 = 11;
const REMOVE: u8 = 13;
const RENAME: u8 = 18;
const DENIED: u32 = 3;
const FAILURE: u32 = 4;
const UNSUPPORTED: u32 = 8;

/// A request without its length: the type, the id and the rest.
struct Request(Vec<u8>);

enum Act {
    Pass,
    Refuse(u32),
    /// The body of an extension's reply.
    Reply(Vec<u8>),
    /// Ends the connection, before or after the server has done the work.
    Cut,
    LoseAnswer,
}

impl Request {
    fn is(&self, kind: u8) -> bool {
        self.0[0] == kind
    }

    fn has(&self, words: &str) -> bool {
        !self.is(WRITE) && self.0.windows(words.len()).any(|found| found == words.as_bytes())
    }

    fn renames(&self) -> bool {
        self.is(RENAME) || self.has("posix-rename@")
    }
}

/// Makes the desk's `ssh` lead to a server with this `rule`. Returns the count of its round trips, which
/// it knows by answering only when the client has fallen silent for `lull`.
fn serve(
    desk: &Desk,
    lull: Duration,
    rule: impl FnMut(&mut Request) -> Act + Send + 'static,
) -> Option<Arc<AtomicUsize>> {
    can(desk, &format!("command -v {SERVER} && command -v bash")).then_some(())?;
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let pipe = format!("exec 3<>/dev/tcp/127.0.0.1/{port}; cat <&0 >&3 2>&- & exec cat <&3");
    desk.install("ssh", &format!("test \"$1\" = -G || exec bash -c '{pipe}'"));
    let mut server = desk.program(SERVER);
    server.stdin(Stdio::piped()).stdout(Stdio::piped());
    let (rule, trips) = (Arc::new(Mutex::new(rule)), Arc::new(AtomicUsize::new(0)));
    let counted = trips.clone();
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let (server, rule, trips) =
                (Running(server.spawn().unwrap()), rule.clone(), trips.clone());
            thread::spawn(move || {
                relay(&client, server, (lull, &trips), |request| rule.lock().unwrap()(request));
                client.shutdown(Shutdown::Both)
            });
        }
    });
    Some(counted)
}

fn packet(from: &mut impl Read) -> Option<Vec<u8>> {
    let mut len = [0; 4];
    from.read_exact(&mut len).ok()?;
    let mut packet = vec![0; u32::from_be_bytes(len) as usize];
    from.read_exact(&mut packet).ok().map(|()| packet)
}

fn framed(packet: &[u8]) -> Vec<u8> {
    [&(packet.len() as u32).to_be_bytes(), packet].concat()
}

fn relay(
    mut client: &TcpStream,
    mut server: Running,
    (lull, trips): (Duration, &AtomicUsize),
    rule: impl Fn(&mut Request) -> Act,
) -> Option<()> {
    client.set_nodelay(true).ok()?;
    let (sender, requests) = mpsc::channel();
    let mut input = BufReader::new(client.try_clone().ok()?);
    thread::spawn(move || {
        std::iter::from_fn(|| packet(&mut input)).try_for_each(|one| sender.send(one))
    });
    let mut pass = |request: &Request| {
        server.0.stdin.as_mut()?.write_all(&framed(&request.0)).ok()?;
        packet(server.0.stdout.as_mut()?)
    };
    loop {
        let first = requests.recv().ok()?;
        let mut answers = Vec::new();
        for request in
            [first].into_iter().chain(std::iter::from_fn(|| requests.recv_timeout(lull).ok()))
        {
            let mut request = Request(request);
            let answer = match rule(&mut request) {
                Act::Pass => pass(&request)?,
                Act::Refuse(code) => {
                    [&[101], &request.0[1..5], &code.to_be_bytes(), &[0; 8]].concat()
                }
                Act::Reply(body) => [&[201], &request.0[1..5], &body[..]].concat(),
                Act::Cut => return None,
                Act::LoseAnswer => return pass(&request).map(drop),
            };
            answers.extend(framed(&answer));
        }
        trips.fetch_add(1, Relaxed);
        client.write_all(&answers).ok()?;
    }
}

fn quirky(desk: &Desk, rule: impl FnMut(&mut Request) -> Act + Send + 'static) -> bool {
    serve(desk, Duration::ZERO, rule).is_some()
}

#[test]
fn a_resumed_upload_is_whole_or_fails_whatever_the_server_lost() {
    type Loss = fn(&mut Vec<u8>);
    let losses: [(Loss, usize, i32); 4] = [
        (|_| (), 9, 0),
        (Vec::clear, 2, 0),
        (Vec::clear, 9, 1),
        (|file| file[MIB..2 * MIB].fill(0), 9, 1),
    ];
    for (lose, after, exit) in losses {
        let desk = Desk::new();
        let folder = desk.path("e");
        let (mut written, mut was_cut) = (0, false);
        let rule = move |request: &mut Request| {
            written += if request.is(WRITE) { request.0.len() } else { 0 };
            if written < after * MIB || std::mem::replace(&mut was_cut, true) {
                return Act::Pass;
            }
            let draft = fs::read_dir(&folder).unwrap().next().unwrap().unwrap().path();
            let mut bytes = fs::read(&draft).unwrap();
            lose(&mut bytes);
            fs::write(draft, bytes).unwrap();
            Act::Cut
        };
        if !quirky(&desk, rule) {
            return;
        }
        desk.write("in", random_bytes(20 * MIB));
        let split = desk.run(&format!("split in {SITE} a -k 2 --key key")).exits(exit);
        if exit == 0 {
            desk.run("verify e a --name in").exits(0);
            assert_eq!(desk.files("e"), ["in.1.sake"]);
        } else {
            split.says("cannot resume");
            assert!(desk.files("e a").is_empty());
        }
    }
}

/// Shares 1 and 2 are damaged in different stripes, so that the file needs both.
pub fn with_two_damaged_shares() -> Desk {
    let desk = Desk::with_split(4 * SEGMENT, "e a b -k 2");
    desk.edit("e/in.1.sake", |share| share[record(3, 0) + 1000] ^= 1);
    desk.edit("a/in.2.sake", |share| share[record(3, 1) + 1000] ^= 1);
    desk
}

#[test]
fn wherever_a_repair_stops_the_old_share_or_the_new_is_found() {
    let mut exits = Vec::new();
    for (step, does_it) in (1..=4).flat_map(|step| [(step, false), (step, true)]) {
        let desk = with_two_damaged_shares();
        let mut changes = 0;
        // From that change on, the server is out of reach.
        let rule = move |request: &mut Request| {
            let was_reached = changes >= step;
            changes += usize::from(request.renames() || request.is(REMOVE));
            match changes >= step {
                true if does_it && !was_reached => Act::LoseAnswer,
                true => Act::Cut,
                false => Act::Pass,
            }
        };
        if !quirky(&desk, rule) {
            return;
        }
        exits.push(
            desk.run(&format!("repair {SITE} a b --name in --to 1={SITE} --retry-for 0")).exit,
        );
        desk.restores("e a b --name in");
    }
    assert_eq!(exits, [1, 1, 1, 1, 0, 0, 0, 0].map(Some));
}

#[test]
fn a_server_that_cannot_rename_fails_before_the_upload() {
    let desk = Desk::new();
    let writes = Arc::new(AtomicUsize::new(0));
    let counted = writes.clone();
    let rule = move |request: &mut Request| {
        counted.fetch_add(request.is(WRITE).into(), Relaxed);
        if request.renames() { Act::Refuse(UNSUPPORTED) } else { Act::Pass }
    };
    if quirky(&desk, rule) {
        desk.write("in", random_bytes(4 * MIB));
        desk.run(&format!("split in {SITE} a -k 2 --key key")).exits(1).says("trial rename");
        assert!(writes.load(Relaxed) == 0 && desk.files("e a").is_empty());
    }
}

#[test]
fn a_server_without_links_or_deletion_takes_shares_and_keeps_nothing_else() {
    let desk = Desk::new();
    let rule = |request: &mut Request| match request.0[0] {
        RENAME | REMOVE => Act::Refuse(DENIED),
        _ => Act::Pass,
    };
    if quirky(&desk, rule) {
        desk.write("in", random_bytes(4 * MIB));
        desk.run(&format!("split in {SITE} a -k 2 --key key")).exits(0);
        desk.restores("e a --name in");
        assert_eq!(desk.files("e"), ["in.1.sake"]);
    }
}

#[test]
fn a_sync_may_be_unsupported_but_must_not_fail() {
    // OpenSSH's codes for EINVAL, ENOSYS and EIO.
    for (code, exit) in [(5, 0), (UNSUPPORTED, 0), (FAILURE, 1)] {
        let desk = Desk::new();
        if quirky(
            &desk,
            move |request| if request.has("fsync@") { Act::Refuse(code) } else { Act::Pass },
        ) {
            desk.run(&format!("split key {SITE} a -k 2 --key key")).exits(exit);
            assert_eq!(desk.files("e a").len(), if exit == 0 { 2 } else { 0 });
        }
    }
}

#[test]
fn announced_limits_are_kept_and_a_silent_one_on_handles_is_found() {
    for announces in [true, false] {
        let desk = Desk::with_split(MIB, "a b -k 2");
        desk.shell("for set in $(seq 24); do sake split key a b -k 2 --key key --name $set; done")
            .exits(0);
        let mut open = 0;
        let rule = move |request: &mut Request| {
            if request.has("limits@") {
                let limits = [5000_u64, 3000, 4000, if announces { 4 } else { 0 }];
                return Act::Reply(limits.map(u64::to_be_bytes).concat());
            }
            let opens = request.is(OPEN) || request.is(OPENDIR);
            let asked = request.0.last_chunk().map_or(0, |&len| u32::from_be_bytes(len));
            match open >= 4 && opens {
                _ if request.0.len() > 5000 || request.is(READ) && asked > 3000 => Act::Cut,
                true if announces => Act::Cut,
                true => Act::Refuse(FAILURE),
                false => {
                    open += i32::from(opens) - i32::from(request.is(CLOSE));
                    Act::Pass
                }
            }
        };
        if quirky(&desk, rule) {
            let run = |words: &str| desk.run(&format!("{words} --key key --retry-for 0")).exits(0);
            run(&format!("resplit a b --all --to {SITE} c")).says("25 resplit");
            run(&format!("verify {SITE} c --all")).says("25 sound");
        }
    }
}

#[test]
fn short_reads_stay_pipelined() {
    let desk = Desk::with_split(4 * MIB, "e a -k 2");
    let rule = |request: &mut Request| {
        if request.is(READ) {
            let len = request.0.last_chunk_mut().unwrap();
            *len = u32::from_be_bytes(*len).min(1000).to_be_bytes();
        }
        Act::Pass
    };
    let Some(trips) = serve(&desk, Duration::from_millis(20), rule) else { return };
    desk.restores(&format!("{SITE} a --name in"));
    // One after another, the reads would take over 2,000.
    assert!(trips.load(Relaxed) < 200, "{trips:?}");
}
