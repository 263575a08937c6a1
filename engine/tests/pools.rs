//! The engine under every way of using rayon: no deadlock, and the same bytes.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rayon::{ThreadPoolBuilder, prelude::*};
use sake_engine::{Key, Scheme, Sharing, hazmat};
use sha2::{Digest, Sha256};

/// Long enough for threads. SSAKE's inverse is the one pass in which they wait for each other.
const LEN: usize = (4 << 20) + 7;

fn round_trip() -> [u8; 32] {
    let key = Key::from_bytes(&[3; 16]);
    let plaintext = (0..=250).collect::<Vec<u8>>().repeat(LEN / 251);
    let mut digest = Sha256::new();
    for (scheme, k, coins) in
        [(Scheme::Ssake, 4, 64), (Scheme::Ssake, 2, 32), (Scheme::Bastion, 4, 16)]
    {
        let sharing = Sharing::new(scheme, k, 4).unwrap();
        let shares =
            hazmat::share_with_coins(&sharing, &key, &plaintext, &[9; 64][..coins]).unwrap();
        assert!(sharing.reconstruct(&key, &shares[4 - k..]).unwrap() == plaintext);
        digest.update(shares[3].bytes());
    }
    digest.finalize().into()
}

fn all_agree(run: impl FnOnce() -> Vec<[u8; 32]> + Send + 'static) {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(run()));
    let digests = receiver.recv_timeout(Duration::from_secs(300)).expect("a deadlock or a panic");
    assert_eq!(digests, vec![round_trip(); digests.len().max(1)]);
}

fn in_pool<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn inside_a_pool_of_one_thread() {
    all_agree(|| vec![in_pool(1, round_trip)]);
}

#[test]
fn inside_nested_parallel_loops() {
    let inner = |_| (0..3).into_par_iter().map(|_| round_trip());
    all_agree(move || in_pool(3, || (0..4).into_par_iter().flat_map(inner).collect()));
}

#[test]
fn from_many_threads_at_once() {
    all_agree(|| {
        let threads: Vec<_> = (0..12).map(|_| thread::spawn(round_trip)).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
}

#[test]
fn while_the_pools_other_threads_are_blocked() {
    all_agree(|| {
        in_pool(3, || {
            let finished = std::sync::Barrier::new(3);
            let work = |context: rayon::BroadcastContext<'_>| {
                let digest = (context.index() == 0).then(round_trip);
                finished.wait();
                digest
            };
            rayon::broadcast(work).into_iter().flatten().collect()
        })
    });
}
