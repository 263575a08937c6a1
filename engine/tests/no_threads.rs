//! Runs itself again in a process where no thread can start.
#![cfg(target_os = "linux")]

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
}

const IMPOSSIBLE_STACK: &str = "999999999999999";
