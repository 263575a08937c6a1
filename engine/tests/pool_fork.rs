//! A long call after a fork. Alone in its process, so that no other test holds a lock then.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use sake_engine::{Key, Records};

#[test]
fn a_child_does_without_the_threads_of_its_parents_pool() {
    let records = Records::new(Key::generate().unwrap(), 2, 3).unwrap();
    let plaintext = vec![1; 13 << 20];
    let round_trip = || {
        let shares = records.share(&plaintext, b"").unwrap();
        let places = [None, Some(&shares[1]), Some(&shares[2])];
        records.reconstruct(&places, b"").is_ok_and(|record| record.plaintext == plaintext)
    };
    assert!(round_trip());
    let mut status = -1;
    // SAFETY: glibc's allocator works in a child, which leaves without running destructors.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            libc::_exit((!round_trip()).into());
        }
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
    }
    assert_eq!(status, 0);
}
