//! The `sake` binary on S3 stores, SFTP servers and rclone remotes that each test starts on loopback.
#![cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, unused_imports, reason = "tests that are left out here use them")
)]

#[path = "../common/mod.rs"]
mod common;
mod dialects;
mod downloads;
#[cfg(unix)]
mod every_kind;
mod flows;
mod many_sets;
mod naming;
mod outages;
#[cfg(unix)]
mod programs;
#[cfg(unix)]
mod prompts;
#[cfg(unix)]
mod quirks;
#[cfg(unix)]
mod rclone;
mod replies;
mod server;
#[cfg(unix)]
mod sftp;
#[cfg(unix)]
mod sshd;
mod uploads;

use std::fs;
use std::ops::Deref;

use common::*;
use server::*;

const CONFIG: &str = ".config/sake/sites.toml";
const MIB: usize = 1 << 20;

/// A desk with the stores `s1`, `s2` and so on, and a file `in`.
struct Clouds {
    desk: Desk,
    stores: Vec<Server>,
}

impl Deref for Clouds {
    type Target = Desk;

    fn deref(&self) -> &Desk {
        &self.desk
    }
}

impl Clouds {
    fn new(count: usize, len: usize) -> Self {
        let desk = Desk::new();
        let names = (1..=count).map(|number| format!("s{number}"));
        let stores: Vec<_> =
            names.clone().map(|name| Server::start(&desk.path(name), None)).collect();
        let entries = names.zip(&stores).map(|(name, store)| config_entry(&name, store.address));
        fs::create_dir_all(desk.path(".config/sake")).unwrap();
        desk.write(CONFIG, entries.collect::<String>());
        desk.write("in", random_bytes(len));
        Self { desk, stores }
    }

    /// With `in` split 2 of 3 over `s1:`, `s2:` and `s3:`.
    fn two_of_three(len: usize) -> Self {
        let clouds = Self::new(3, len);
        clouds.run("split in s1: s2: s3: -k 2 --key key").exits(0);
        clouds.stores.iter().for_each(|store| store.proxy.inject(|_| None));
        clouds
    }

    fn proxy(&self, number: usize) -> &Proxy {
        &self.stores[number - 1].proxy
    }

    fn add_config(&self, text: &str) {
        self.edit(CONFIG, |config| config.extend(text.bytes()));
    }

    #[track_caller]
    fn assert_nothing_is_left(&self) {
        for store in &self.stores {
            assert_eq!(store.open_uploads(), 0);
            assert_eq!(fs::read_dir(store.object("")).unwrap().count(), 0);
        }
    }
}

/// A split of `in` that has been given all its input but the end.
fn split_in_progress(desk: &Desk, sites: &str) -> std::process::Child {
    let mut split = desk.command(&format!("split - {sites} --name in --key key"));
    let mut split = split.stdin(std::process::Stdio::piped()).spawn().unwrap();
    std::io::Write::write_all(split.stdin.as_mut().unwrap(), &desk.read("in")).unwrap();
    split
}
