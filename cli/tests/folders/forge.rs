//! Shares as a dishonest site would make them, written from `docs/format.md` alone.

use super::*;

const CORE: usize = 67;
pub const EPOCH: usize = CORE;
pub const SLOT: usize = CORE + 5;
const PIECE_HASHES: usize = SLOT + 61;

fn derive(purpose: &str, parts: &[&[u8]]) -> [u8; 32] {
    blake3::derive_key(&format!("sake share file v1 {purpose}"), &parts.concat())
}

fn times(a: u8, b: u8) -> u8 {
    let double = |x: u8| x << 1 ^ if x >= 0x80 { 0x1D } else { 0 };
    (0..8).rev().fold(0, |sum, bit| double(sum) ^ if b >> bit & 1 == 1 { a } else { 0 })
}

fn over(a: u8, b: u8) -> u8 {
    (0..=255).find(|&quotient| times(quotient, b) == a).unwrap()
}

/// A set with one slot and one stripe, as someone knows it who has once had all its shares.
pub struct Set {
    pub shares: Vec<Vec<u8>>,
    pub k: usize,
    /// Only with the key too.
    mac_key: Option<[u8; 32]>,
}

impl Set {
    /// From `SITE/in.i.sake` at the first `n` sites.
    pub fn read(desk: &Desk, n: usize) -> Self {
        let shares: Vec<_> = (0..n).map(|index| desk.read(home(index))).collect();
        Self { k: shares[0][11].into(), shares, mac_key: None }
    }

    pub fn opened(desk: &Desk, n: usize) -> Self {
        let mut set = Self::read(desk, n);
        let piece = |index: usize| &set.shares[index][PIECE_HASHES + 32 * n + 33..][..16];
        let weight = |index: usize| match set.k == n {
            true => 1,
            false => (1..=set.k as u8)
                .filter(|&x| x != index as u8 + 1)
                .fold(1, |product, x| times(product, over(x, x ^ (index as u8 + 1)))),
        };
        let iv: Vec<u8> = (0..16)
            .map(|at| (0..set.k).fold(0, |sum, index| sum ^ times(piece(index)[at], weight(index))))
            .collect();
        let text = String::from_utf8(desk.read("key")).unwrap();
        let digits = text.rsplit_once('-').unwrap().1;
        let key: Vec<u8> =
            (0..32).map(|at| u8::from_str_radix(&digits[2 * at..][..2], 16).unwrap()).collect();
        let header = &set.shares[0];
        let pad = derive("slot pad", &[&key, &header[SLOT + 13..][..16], &header[17..33], &iv]);
        let file_key: Vec<u8> = pad.iter().zip(&header[SLOT + 29..]).map(|(a, b)| a ^ b).collect();
        set.mac_key = Some(derive("mac key", &[&file_key, &iv]));
        set
    }

    pub fn fingerprint(&self) -> String {
        self.fingerprint_bytes().iter().map(|byte| format!("{byte:02x}")).collect()
    }

    fn fingerprint_bytes(&self) -> Vec<u8> {
        derive("fingerprint", &[&self.shares[0][..CORE]])[..16].to_vec()
    }

    /// Zeros without the key.
    fn mac(&self, purpose: &str, parts: &[&[u8]]) -> [u8; 32] {
        let text = [
            format!("sake share file v1 {purpose}\0").as_bytes(),
            &self.fingerprint_bytes(),
            &parts.concat(),
        ]
        .concat();
        self.mac_key.map_or([0; 32], |key| blake3::keyed_hash(&key, &text).into())
    }

    /// Share `index`, with its envelope edited.
    pub fn with_envelope(&self, index: usize, edit: impl Fn(&mut [u8])) -> Vec<u8> {
        let (mut share, end) = (self.shares[index].clone(), PIECE_HASHES + 32 * self.shares.len());
        forge_header(&mut share, |header| {
            edit(header);
            let mac = self.mac("envelope mac", &[&header[CORE..end]]);
            header[end..][..32].copy_from_slice(&mac);
        });
        share
    }

    /// All shares of a plaintext that differs in its first byte, with a manifest to match.
    pub fn with_other_data(&self) -> Vec<Vec<u8>> {
        let (n, mut shares) = (self.shares.len(), self.shares.clone());
        let (manifest, segment) = (record(n, 0), record(n, 0) + 69 + 32 * n);
        let end = shares[0].len() - (214 + 32 * n);
        shares[0][segment] ^= 1;
        (self.k..n).for_each(|index| shares[index][segment] ^= over(1, index as u8));
        let mut bytes = shares[0][manifest..][..5].to_vec();
        bytes
            .extend(shares.iter().flat_map(|share| *blake3::hash(&share[segment..end]).as_bytes()));
        bytes.extend(self.mac("manifest mac", &[&[0; 8], &bytes]));
        bytes.extend(derive("manifest checksum", &[&self.fingerprint_bytes(), &[0; 8], &bytes]));
        shares.iter_mut().for_each(|share| share[manifest..segment].copy_from_slice(&bytes));
        shares
    }

    /// A whole set that agrees with itself, of pieces and data made up under the true core.
    pub fn made_up(&self, piece: u8, edit: impl Fn(&mut [u8])) -> Vec<Vec<u8>> {
        let n = self.shares.len();
        let keyless = Self { shares: self.shares.clone(), k: self.k, mac_key: None };
        let mut shares = keyless.with_other_data();
        for share in &mut shares {
            forge_header(share, |header| {
                for index in 0..n {
                    let hash =
                        derive("piece hash", &[&header[17..33], &[index as u8], &[piece; 16]]);
                    header[PIECE_HASHES + 32 * index..][..32].copy_from_slice(&hash);
                }
                *header.last_chunk_mut().unwrap() = [piece; 16];
                edit(header);
            });
        }
        shares
    }

    /// A damaged file that claims to be share `index`, and holds nothing of any share.
    pub fn claiming(&self, index: usize) -> Vec<u8> {
        let mut share = self.shares[index].clone();
        let segment = record(self.shares.len(), 0) + 69 + 32 * self.shares.len();
        share[segment] ^= 0x55;
        forge_header(&mut share, |header| *header.last_chunk_mut().unwrap() = [0_u8; 16]);
        share
    }
}

pub fn site(index: usize) -> char {
    (b'a' + index as u8) as char
}

pub fn home(index: usize) -> String {
    format!("{}/in.{}.sake", site(index), index + 1)
}
