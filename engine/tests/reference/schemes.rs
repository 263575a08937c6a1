//! Every scheme and the dispersal, as plainly as they can be written. Read this to learn what a
//! scheme does; the engine's tests compare all its fast paths with it.
//!
//! It shares no code with the engine, and is neither fast nor constant-time.

use aegis::aegis128x4::Aegis128X4;
use aes::cipher::{BlockCipherEncrypt, KeyInit};
use sha2::{Digest, Sha256};

use super::Scheme;

fn xor(a: &[u8], b: &[u8]) -> Vec<u8> {
    a.iter().zip(b.iter().cycle()).map(|(a, b)| a ^ b).collect()
}

fn number(block: &[u8]) -> u128 {
    u128::from_be_bytes(block.try_into().unwrap())
}

fn encrypt(key: &[u8], blocks: impl Iterator<Item = u128>) -> Vec<u8> {
    let mut blocks: Vec<aes::Block> = blocks.map(|block| block.to_be_bytes().into()).collect();
    match key.len() {
        16 => aes::Aes128::new_from_slice(key).unwrap().encrypt_blocks(&mut blocks),
        _ => aes::Aes256::new_from_slice(key).unwrap().encrypt_blocks(&mut blocks),
    }
    blocks.iter().flatten().copied().collect()
}

/// Counts from `iv + 1`.
fn ctr(key: &[u8], iv: u128, text: &[u8]) -> Vec<u8> {
    xor(text, &encrypt(key, (1..=text.len().div_ceil(16)).map(|i| iv.wrapping_add(i as u128))))
}

fn fold(text: &[u8]) -> Vec<u8> {
    text.chunks(16).fold(vec![0; 16], |sum, block| xor(&sum, block))
}

fn diff(first: &[u8], text: &[u8]) -> Vec<u8> {
    xor(text, &[first, text].concat())
}

fn mul(a: u8, b: u8) -> u8 {
    (0..8).rev().fold(0, |sum: u8, bit| (sum << 1) ^ ((sum >> 7) * 0x1D) ^ ((b >> bit & 1) * a))
}

fn inverse(a: u8) -> u8 {
    (1..=255).find(|&b| mul(a, b) == 1).unwrap()
}

fn permute(state: &mut [u8; 200], rounds: usize) {
    let mut lanes: [u64; 25] = std::array::from_fn(|i| u64::from_le_bytes(state.as_chunks().0[i]));
    match rounds {
        12 => keccak::Keccak::new().with_p1600::<12>(|f| f(&mut lanes)),
        _ => keccak::Keccak::new().with_f1600(|f| f(&mut lanes)),
    }
    state.copy_from_slice(lanes.map(u64::to_le_bytes).as_flattened());
}

fn keccak_pad(
    key: &[u8],
    iv: &[u8],
    text: &[u8],
    (rate, rounds, domain): (usize, usize, u8),
) -> Vec<u8> {
    let stretch = |(j, chunk): (usize, &[u8])| {
        let mut state = [0; 200];
        state[..41].copy_from_slice(&[key, iv, &(j as u64).to_le_bytes(), &[domain]].concat());
        state[rate - 1] ^= 0x80;
        permute(&mut state, rounds);
        xor(chunk, &state)
    };
    text.chunks(rate).enumerate().flat_map(stretch).collect()
}

fn keyak(key: &[u8], nonce: &[u8], text: &[u8]) -> Vec<u8> {
    let mut state = [0; 200];
    state[..58].copy_from_slice(&[&[0x28], key, &[1], &[0; 22], nonce, &[1, 0]].concat());
    state[195] ^= 58;
    state[192] ^= 0xFF;
    permute(&mut state, 12);
    let mut out = Vec::new();
    for (index, chunk) in text.chunks(168).enumerate() {
        if index > 0 {
            permute(&mut state, 12);
        }
        let ciphertext = xor(chunk, &state);
        state[..chunk.len()].copy_from_slice(&ciphertext);
        out.extend(ciphertext);
        state[193] ^= chunk.len() as u8;
        state[194] ^= 168;
        state[195] ^= 168;
    }
    state[192] ^= 16;
    permute(&mut state, 12);
    [&out, &state[..16]].concat()
}

/// On the `aegis` crate, which is libaegis.
fn aegis_chunks(key: &[u8], iv: &[u8], context: &[u8], text: &[u8]) -> Vec<u8> {
    let seed = blake3::hash(&[b"rossake-aegis v1", key, iv, context].concat());
    let (key, base) = seed.as_bytes().split_at(16);
    let chunks: Vec<&[u8]> =
        if text.is_empty() { vec![text] } else { text.chunks(65536).collect() };
    let (mut ciphertext, mut tags) = (Vec::new(), Vec::new());
    for (j, chunk) in chunks.iter().enumerate() {
        let is_last = u8::from(j + 1 == chunks.len());
        let nonce = xor(base, &[&(j as u64).to_le_bytes()[..], &[0; 7], &[is_last]].concat());
        let cipher = Aegis128X4::<16>::new(key.try_into().unwrap(), &nonce.try_into().unwrap());
        let (encrypted, tag) = cipher.encrypt(chunk, b"");
        ciphertext.extend(encrypted);
        tags.extend(tag);
    }
    [ciphertext, tags].concat()
}

fn package(key: &[u8], padded: &[u8], digest: fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let y = ctr(key, 0, padded);
    [&y[..], &xor(key, &digest(&y))].concat()
}

fn rivest_digest(y: &[u8]) -> Vec<u8> {
    fold(&encrypt(&[0; 16], y.chunks(16).zip(1..).map(|(block, i)| number(block) ^ i)))
}

fn sha256(y: &[u8]) -> Vec<u8> {
    Sha256::digest(y).to_vec()
}

/// The body and the secret.
fn transform(
    scheme: Scheme,
    n: usize,
    key: &[u8],
    plaintext: &[u8],
    coins: &[u8],
) -> (Vec<u8>, Vec<u8>) {
    let mut padded = plaintext.to_vec();
    padded.resize(plaintext.len().next_multiple_of(16).max(32 * n), 0);
    let first = coins.get(..16).unwrap_or_default();
    let encrypted = |iv: &[u8], text: &[u8]| [iv, &ctr(key, number(iv), text)].concat();
    let shared = |body| (body, first.to_vec());
    let alone = |body| (body, Vec::new());
    match scheme {
        Scheme::Ctr => alone(encrypted(first, plaintext)),
        Scheme::Ssms => shared(ctr(first, 0, plaintext)),
        Scheme::RivestAont => alone(package(first, &padded, rivest_digest)),
        Scheme::DesaiAont => alone(package(first, &padded, fold)),
        Scheme::BoykoAont => alone(package(first, &padded, sha256)),
        Scheme::RivestAon => {
            alone(encrypted(&coins[16..], &package(first, &padded, rivest_digest)))
        }
        Scheme::DesaiAon => alone(encrypted(&coins[16..], &package(first, &padded, fold))),
        Scheme::BoykoAon => alone(encrypted(&coins[16..], &package(first, &padded, sha256))),
        Scheme::AontRs => alone(package(coins, &[&padded[..], &[0; 16]].concat(), sha256)),
        Scheme::Stinson => {
            let c = ctr(key, number(first), &padded);
            let doubled: Vec<u8> = first.iter().map(|&byte| mul(2, byte)).collect();
            alone([xor(&doubled, &fold(&c)), xor(&c, first)].concat())
        }
        Scheme::Bastion => {
            padded.resize(padded.len() | 16, 0);
            let c = encrypted(first, &padded);
            alone(xor(&c, &fold(&c)))
        }
        Scheme::Ssake => shared(diff(
            &encrypt(key, [number(first)].into_iter()),
            &ctr(key, number(first), plaintext),
        )),
        Scheme::SsakeWrap => shared(diff(first, plaintext)),
        Scheme::Rossake => shared(keccak_pad(key, first, plaintext, (184, 24, 0x01))),
        Scheme::RossakeTurbo => shared(keccak_pad(key, first, plaintext, (168, 12, 0x1F))),
        Scheme::RossakeAes => shared(ctr(&[key, first].concat(), 0, plaintext)),
        Scheme::RossakeKeyak => shared(keyak(key, first, plaintext)),
        Scheme::RossakeAegis => shared(aegis_chunks(key, first, b"", plaintext)),
        Scheme::Pss => (Vec::new(), plaintext.to_vec()),
        #[allow(unreachable_patterns, reason = "outside the engine, the enum may have more")]
        _ => panic!("{scheme} has no reference yet"),
    }
}

fn weighted_sum(terms: impl Iterator<Item = (u8, impl AsRef<[u8]>)>, len: usize) -> Vec<u8> {
    let mut sum = vec![0; len];
    for (coefficient, bytes) in terms {
        sum.iter_mut().zip(bytes.as_ref()).for_each(|(sum, &byte)| *sum ^= mul(coefficient, byte));
    }
    sum
}

/// The random bytes that a scheme draws for itself. Those that mask its secret follow them.
fn own_coins(scheme: Scheme) -> usize {
    match scheme {
        Scheme::Pss => 0,
        Scheme::RivestAon | Scheme::DesaiAon | Scheme::BoykoAon | Scheme::AontRs => 32,
        _ => 16,
    }
}

/// All the random bytes of one call.
pub fn coin_count(scheme: Scheme, k: usize, plaintext_len: usize) -> usize {
    let own = own_coins(scheme);
    let (_, secret) = transform(scheme, k, &[0; 16], &vec![0; plaintext_len], &vec![0; own]);
    own + (k - 1) * secret.len()
}

/// The `n` shares, for `k` weights.
pub fn shares(
    scheme: Scheme,
    weights: &[u32],
    n: usize,
    key: &[u8],
    plaintext: &[u8],
    coins: &[u8],
) -> Vec<Vec<u8>> {
    let k = weights.len();
    let (own, masks) = coins.split_at(own_coins(scheme));
    let (body, secret) = transform(scheme, n, key, plaintext, own);
    let weight =
        |count: usize| weights[..count].iter().map(|&weight| weight as usize).sum::<usize>();
    let cut = |i: usize| body.len().min(weight(i) * body.len().div_ceil(16) / weight(k) * 16);
    let data: Vec<&[u8]> = (0..k).map(|i| &body[cut(i)..cut(i + 1)]).collect();
    let longest = data.iter().map(|fragment| fragment.len()).max().unwrap();
    let terms = |d: usize| {
        if d == 0 { &secret[..] } else { &masks[(d - 1) * secret.len()..][..secret.len()] }
    };
    let share = |i: usize| {
        let power = |d: usize| (0..d).fold(1, |power, _| mul(power, i as u8 + 1));
        let piece = match (k < n, i + 1 < n) {
            (true, _) => weighted_sum((0..k).map(|d| (power(d), terms(d))), secret.len()),
            (false, true) => terms(i + 1).to_vec(),
            (false, false) => weighted_sum((0..k).map(|d| (1, terms(d))), secret.len()),
        };
        let parity = || weighted_sum((0..k).map(|j| (inverse((i ^ j) as u8), data[j])), longest);
        [piece, data.get(i).map_or_else(parity, |fragment| fragment.to_vec())].concat()
    };
    (0..n).map(share).collect()
}
