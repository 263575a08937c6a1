//! The kernel against the RFC's vectors, and against libaegis.

use ::aegis::aegis128x4::Aegis128X4;
use rand::prelude::*;

use super::*;

/// Associated data, message, ciphertext and tag.
type Vector = (&'static [u8], &'static [[u8; 4]], &'static str, &'static str);

/// RFC 10032's two vectors for AEGIS-128X4.
const VECTORS: [Vector; 2] = [
    (&[], &[], "", "5bef762d0947c00455b97bb3af30dfa3"),
    (
        &[1, 2, 3, 4, 1, 2, 3, 4],
        &[[4, 5, 6, 7]; 30],
        "e836118562f4479c9d35c17356a833114c21f9aa39e4dda5e5c87f4152a00fce\
         9a7c38f832eafe8b1c12f8a7cf12a81a1ad8a9c24ba9dedfbdaa586ffea67ddc\
         801ea97d9ab4a872f42d0e352e2713dacd609f9442c17517c5a29daf3e2a3fac\
         4ff6b1380c4e46df7b086af6ce6bc1ed594b8dd64aed2a7e",
        "0e56ab94e2e85db80f9d54010caabfb4",
    ),
];

/// Works on `text` in place, under the RFC's key and nonce, and returns the tag in hex.
fn with_associated_data<const SEALING: bool>(cpu: Cpu, data: &[u8], text: &mut [u8]) -> String {
    let [key, nonce] = &[0, 16].map(|first| Block::read(&Vec::from_iter(first..first + 16)));
    let mut padded = data.to_vec();
    padded.resize(data.len().next_multiple_of(STEP), 0);
    // The state takes in plaintext, so to be decrypted the data has to be encrypted first.
    if !SEALING {
        aegis::<true>(cpu, key, nonce, &mut Parts::new(&mut [Io::in_place(&mut padded)]));
    }
    let mut ios = [Io::in_place(&mut padded), Io::in_place(text)];
    let parts = &mut Parts::new(&mut ios);
    hex::encode(
        Message::<SEALING> { key, nonce, parts, associated: data.len() }.run_on(cpu).bytes(),
    )
}

#[test]
fn the_rfcs_vectors_pass_in_both_directions() {
    for cpu in Cpu::variants() {
        for (data, message, ciphertext, tag) in VECTORS {
            let mut text = message.as_flattened().to_vec();
            assert_eq!(with_associated_data::<true>(cpu, data, &mut text), tag, "{cpu:?}");
            assert_eq!(hex::encode(&text), ciphertext, "{cpu:?}");
            assert_eq!(with_associated_data::<false>(cpu, data, &mut text), tag, "{cpu:?}");
            assert_eq!(text, message.as_flattened(), "{cpu:?}");
        }
    }
}

/// The output and the tag, with the input cut at random and each part handled in a random way.
fn in_parts<const SEALING: bool>(
    rng: &mut StdRng,
    cpu: Cpu,
    [key, nonce]: [[u8; 16]; 2],
    input: &[u8],
) -> (Vec<u8>, [u8; 16]) {
    let shift = rng.random_range(0..64);
    let mut buffer = vec![0xEE; shift + input.len()];
    let mut rest = Io::new(Some(input), &mut buffer[shift..]);
    let (mut ios, is_far) = (Vec::new(), rng.random::<bool>());
    while rest.len() > 0 {
        let (max_len, unit) =
            (*[20, 300, 20_000].choose(rng).unwrap(), 1 << rng.random_range(0..5));
        let mut part =
            rest.take_front((rng.random_range(0..max_len) / unit * unit).min(rest.len()));
        part.bypass_cache = is_far;
        ios.push(if rng.random() { part } else { Io::in_place(part.into_copy()) });
    }
    let [key, nonce] = [key, nonce].map(|bytes| Block::read(&bytes));
    let tag = aegis::<SEALING>(cpu, &key, &nonce, &mut Parts::new(&mut ios));
    (buffer.split_off(shift), tag.bytes())
}

#[test]
fn random_lengths_in_random_parts_agree_with_libaegis() {
    let mut rng = StdRng::seed_from_u64(8);
    let long: Vec<usize> = (0..60).map(|_| rng.random_range(0..70_000)).collect();
    for len in (0..400).chain(long) {
        let keys: [[u8; 16]; 2] = rng.random();
        let message: Vec<u8> = (0..len).map(|_| rng.random()).collect();
        let (ciphertext, tag) = Aegis128X4::<16>::new(&keys[0], &keys[1]).encrypt(&message, b"");
        for cpu in Cpu::variants() {
            let sealed = in_parts::<true>(&mut rng, cpu, keys, &message);
            assert!(sealed.0 == ciphertext && sealed.1 == tag, "{len} bytes, {cpu:?}");
            let opened = in_parts::<false>(&mut rng, cpu, keys, &ciphertext);
            assert!(opened.0 == message && opened.1 == tag, "{len} bytes, {cpu:?}");
        }
    }
}
