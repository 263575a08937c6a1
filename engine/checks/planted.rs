//! Faults that valgrind has to report, or else its silence about the engine means nothing.

use std::hint::black_box;

use crabgrind::memcheck::{MemState, mark_mem};
use sake_engine::stream::Credential;
use sake_engine::{Backend, Key, Records, Scheme};

use crate::{files, watch};

pub fn run(fault: &str) {
    match fault {
        "lookup-by-key" => look_up(|key, _, _| key.as_bytes()[0]),
        "lookup-by-piece" => look_up(|_, shares, _| shares[0][8]),
        "lookup-by-plaintext" => look_up(|_, _, restored| restored[0]),
        "unwritten-byte" => write_out_an_unwritten_byte(),
        _ => panic!("no fault is called {fault}"),
    }
}

/// Indexes a table by one byte of what the engine has made.
fn look_up(pick: fn(&Key, &[Vec<u8>], &[u8]) -> u8) {
    let key = Key::generate().unwrap();
    let records = Records::new(key.clone(), 2, 2).unwrap();
    let shares = records.share(&watch::plaintext(10), b"").unwrap();
    let record = records.reconstruct(&[Some(&shares[0]), Some(&shares[1])], b"").unwrap();
    let table = black_box([0_u8; 256]);
    black_box(table[usize::from(pick(&key, &shares, &record.plaintext))]);
}

/// It goes through a split, where declassifying the ciphertext must not hide it.
fn write_out_an_unwritten_byte() {
    let mut input = watch::plaintext(100);
    _ = mark_mem(input.as_mut_ptr().cast(), 1, MemState::Undefined);
    let mut shares = vec![Vec::new(); 3];
    let splitter = files::splitter(Scheme::RossakeAes, Backend::Portable);
    splitter.split(&[Credential::generate_key().unwrap()], &input[..], &mut shares).unwrap();
    watch::output(&shares[0]);
}
