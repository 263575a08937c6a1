//! Times the command on SFTP, S3 and rclone sites that are far away, all on loopback.
//!
//! Each site is behind a relay that delays every byte, and takes a round trip to connect.
#![cfg_attr(not(target_os = "linux"), allow(unused))]
#![allow(dead_code, unused_imports, reason = "the tests' servers can do more than is needed here")]

#[path = "../tests/common/mod.rs"]
mod common;
#[cfg(target_os = "linux")]
#[path = "../tests/stores/programs.rs"]
mod programs;
#[path = "../tests/stores/server/mod.rs"]
mod server;
#[cfg(target_os = "linux")]
#[path = "../tests/stores/sshd.rs"]
mod sshd;

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{fs, thread};

use clap::{Parser, ValueEnum};
use common::*;
use sake_vault::{Credential, Options, Vault};
use server::*;

const CONFIG: &str = ".config/sake/sites.toml";
/// Three with all shares, one without any, and one whose shares are damaged.
const FOLDERS: [&str; 5] = ["s1", "s2", "s3", "empty", "damaged"];

#[derive(Parser)]
struct Args {
    #[arg(default_values = ["sftp", "s3", "rclone"])]
    kinds: Vec<Kind>,
    /// How many sets of 20 kB
    #[arg(long, default_value = "300")]
    sets: usize,
    /// Split and join one file of so many MiB instead
    #[arg(long)]
    large: Option<usize>,
    #[arg(long, default_value = "75ms")]
    round_trip: humantime::Duration,
    /// Another build of the command
    #[arg(long, default_value = SAKE)]
    sake: PathBuf,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Kind {
    Sftp,
    S3,
    Rclone,
}

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("This measurement needs Linux.");
}

#[cfg(target_os = "linux")]
fn main() {
    let args = Args::parse();
    for &kind in &args.kinds {
        let desk = Desk::new();
        fill(&desk, if args.large.is_some() { 0 } else { args.sets });
        let (_servers, [one, two, three, empty, damaged]) = serve(&desk, kind, *args.round_trip);
        let commands = match args.large {
            Some(mib) => {
                desk.write("in", random_bytes(mib << 20));
                vec![
                    ("split", format!("split in {one} {two} {three} -k 2 --key key")),
                    ("join", format!("join {one} {two} {three} --name in --key key -o out")),
                ]
            }
            None => vec![
                ("list", format!("list {one} {two} {three}")),
                ("verify", format!("verify {one} {two} {three} --all --key key")),
                ("repair, missing", format!("repair {one} {two} {empty} --all --to {empty}")),
                ("repair, damaged", format!("repair {one} {two} {damaged} --all")),
            ],
        };
        for (name, words) in commands {
            let (time, own, helpers) = measure(&desk, &args.sake, &words);
            println!("{kind:?} {name}: {time:.1?}, {own} MiB, and {helpers} MiB for ssh or rclone");
        }
    }
}

/// The shares lie where an S3 store has its bucket.
fn fill(desk: &Desk, sets: usize) {
    let folders = FOLDERS.map(|folder| desk.path(folder).join(BUCKET));
    folders.iter().for_each(|folder| fs::create_dir_all(folder).unwrap());
    let vault = Vault::open(&folders[..3], Options::new().k(2)).unwrap();
    let keys = [Credential::from_key_file(&desk.read("key")).unwrap()];
    let input = random_bytes(20_000);
    for set in 0..sets {
        vault.store(format!("set-{set}"), &keys, &input[..]).unwrap();
        let file = format!("set-{set}.3.sake");
        let mut share = fs::read(folders[2].join(&file)).unwrap();
        share[5000] ^= 1;
        fs::write(folders[4].join(file), share).unwrap();
    }
}

/// Returns the addresses of the [`FOLDERS`], and the programs that serve them.
#[cfg(target_os = "linux")]
fn serve(desk: &Desk, kind: Kind, round_trip: Duration) -> (Vec<programs::Running>, [String; 5]) {
    let mut servers = Vec::new();
    let mut config = String::new();
    let sites = match kind {
        Kind::Sftp => {
            let sshd = sshd::Sshd::start(desk).expect("sshd is needed");
            sshd::configure_ssh(desk, &format!("Port {}", far(sshd.address, round_trip).port()));
            FOLDERS.map(|folder| format!("sftp://{folder}/~/{folder}/{BUCKET}"))
        }
        Kind::S3 => FOLDERS.map(|folder| {
            let store = Server::start(&desk.path(folder), None);
            config += &config_entry(folder, far(store.address, round_trip));
            format!("{folder}:")
        }),
        Kind::Rclone => FOLDERS.map(|folder| {
            let words = format!("rclone serve webdav {folder} --addr 127.0.0.1:PORT");
            let (server, port) = programs::serve(desk, &words);
            servers.push(server);
            let address = far(([127, 0, 0, 1], port).into(), round_trip);
            config += &format!("[{folder}]\ntype = webdav\nurl = http://{address}\n");
            format!("rclone://{folder}/{BUCKET}")
        }),
    };
    let file = if matches!(kind, Kind::Rclone) { ".config/rclone/rclone.conf" } else { CONFIG };
    fs::create_dir_all(desk.path(file).parent().unwrap()).unwrap();
    desk.write(file, config);
    (servers, sites)
}

/// An address that leads to the `server`, but from far away.
fn far(server: SocketAddr, round_trip: Duration) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let server = TcpStream::connect(server).unwrap();
            let connected = Instant::now() + round_trip;
            for (from, to) in [(&client, &server), (&server, &client)] {
                delay(
                    from.try_clone().unwrap(),
                    to.try_clone().unwrap(),
                    connected,
                    round_trip / 2,
                );
            }
        }
    });
    address
}

/// At most 8 MiB are on their way, as with a large TCP window.
fn delay(mut from: TcpStream, mut to: TcpStream, connected: Instant, time: Duration) {
    to.set_nodelay(true).unwrap();
    let (line, arrivals) = mpsc::sync_channel::<(Instant, Vec<u8>)>(128);
    thread::spawn(move || {
        let mut buffer = vec![0; 64 << 10];
        while let Ok(len @ 1..) = from.read(&mut buffer)
            && line.send((connected.max(Instant::now()) + time, buffer[..len].into())).is_ok()
        {
        }
    });
    thread::spawn(move || {
        let _ = arrivals.into_iter().try_for_each(|(due, bytes)| {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            to.write_all(&bytes)
        });
        to.shutdown(Shutdown::Both)
    });
}

/// The time, and the most memory in MiB that the command and its helpers were seen to have had.
fn measure(desk: &Desk, sake: &std::path::Path, words: &str) -> (Duration, u64, u64) {
    let mut command = desk.program(sake.to_str().unwrap());
    command.args(words.split(' ')).stdout(Stdio::null());
    command.stderr(fs::File::create(desk.path("said")).unwrap());
    let start = Instant::now();
    let mut child = command.spawn().unwrap();
    let (mut own, mut helpers) = (0, 0);
    let status = loop {
        if let Some(status) = child.try_wait().unwrap() {
            break status;
        }
        let id = child.id().to_string();
        own = own.max(peak_mib(&id));
        // A child whose thread has ended is listed under the first thread.
        let children = fs::read_to_string(format!("/proc/{id}/task/{id}/children"));
        helpers = helpers.max(children.unwrap_or_default().split_whitespace().map(peak_mib).sum());
        thread::sleep(Duration::from_millis(20));
    };
    assert!(
        status.success(),
        "{words}: {status}: {:.2000}",
        String::from_utf8_lossy(&desk.read("said"))
    );
    (start.elapsed(), own, helpers)
}

fn peak_mib(process: &str) -> u64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    peak.map_or(0, |kib| kib.trim().parse::<u64>().unwrap() >> 10)
}
