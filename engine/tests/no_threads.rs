//! Runs itself again in a process where no thread can start.
#![cfg(target_os = "linux")]

use std::io::{Cursor, Read, Write};

use sake_engine::stream::{Credential, ShareSet, Splitter};
use sake_engine::{Key, Scheme, Sharing};

#[test]
fn a_large_input_is_shared_even_if_no_thread_can_start() {
    if std::env::var_os("RUST_MIN_STACK").is_none_or(|size| size != IMPOSSIBLE_STACK) {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        let output =
            again.arg("--test-threads=1").env("RUST_MIN_STACK", IMPOSSIBLE_STACK).output().unwrap();
        return assert!(output.status.success(), "{output:?}");
    }
    assert!(std::thread::Builder::new().spawn(|| ()).is_err());
    let (key, sharing) = (Key::generate().unwrap(), Sharing::new(Scheme::Ssake, 2, 3).unwrap());
    let shares = sharing.share(&key, &vec![1; 8 << 20]).unwrap();
    assert!(sharing.reconstruct(&key, &shares[1..]).unwrap() == vec![1; 8 << 20]);
    streams_go_on_alone();
}

fn streams_go_on_alone() {
    let keys = [Credential::generate_key().unwrap()];
    let splitter = Splitter::new(Scheme::Ssake, 2, 3).unwrap().with_threads(4);
    let mut writer = splitter.writer(&keys, vec![Vec::new(); 3]).unwrap();
    writer.write_all(&vec![1; 8 << 20]).unwrap();
    let shares = writer.finish().unwrap().1.into_iter().map(Cursor::new);
    let mut set = ShareSet::open(shares, None).unwrap().with_threads(4);
    set.unlock(&keys).unwrap();
    let mut restored = Vec::new();
    set.join(&mut restored).unwrap();
    set.into_reader().unwrap().read_to_end(&mut restored).unwrap();
    assert!(restored == vec![1; 16 << 20]);
}

const IMPOSSIBLE_STACK: &str = "999999999999999";
