//! What someone who once opened a set can make of it, written from `docs/format.md` alone.

use crate::Credential;

const SLOT: usize = 72;
const RECORDS: usize = 4096;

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

fn iv(shares: &[Vec<u8>], k: usize) -> Vec<u8> {
    let weight = |point: u8| match k == shares.len() {
        true => 1,
        false => {
            (1..=k as u8).filter(|&x| x != point).fold(1, |all, x| times(all, over(x, x ^ point)))
        }
    };
    let mut iv = vec![0; 16];
    for (share, point) in shares[..k].iter().zip(1..) {
        let piece = &share[share.len() - 48..];
        let weight = weight(point);
        iv.iter_mut().zip(piece).for_each(|(sum, &byte)| *sum ^= times(byte, weight));
    }
    iv
}

/// All shares of a file that differs in its first byte. The set has one stripe, and the `key` opens its
/// first slot.
pub fn with_other_content(shares: &[Vec<u8>], key: &Credential) -> Vec<Vec<u8>> {
    let first = &shares[0];
    let [k, n] = [11, 12].map(|at| usize::from(first[at]));
    let iv = iv(shares, k);
    let key = hex::decode(&key.to_key_file().unwrap().rsplit_once('-').unwrap().1[..64]).unwrap();
    let pad = derive("slot pad", &[&key, &first[SLOT + 13..][..16], &first[17..33], &iv]);
    let file_key = Vec::from_iter(pad.iter().zip(&first[SLOT + 29..]).map(|(a, b)| a ^ b));
    let mac_key = derive("mac key", &[&file_key, &iv]);
    let label = [&derive("fingerprint", &[&first[..67]])[..16], &[0; 8]].concat();

    let segment = RECORDS + 69 + 32 * n..first.len() - header_len(first);
    let mut shares = shares.to_vec();
    shares[0][segment.start] ^= 1;
    (k..n).for_each(|index| shares[index][segment.start] ^= over(1, index as u8));
    let mut manifest = first[RECORDS..][..5].to_vec();
    manifest
        .extend(shares.iter().flat_map(|share| *blake3::hash(&share[segment.clone()]).as_bytes()));
    let signed = [&b"sake share file v1 manifest mac\0"[..], &label, &manifest].concat();
    manifest.extend(blake3::keyed_hash(&mac_key, &signed).as_bytes());
    manifest.extend(derive("manifest checksum", &[&label, &manifest]));
    shares.iter_mut().for_each(|share| share[RECORDS..segment.start].copy_from_slice(&manifest));
    shares
}

/// A file with a well-formed header of this share, and neither its piece nor its data.
pub fn bare_claim(share: &[u8]) -> Vec<u8> {
    let mut claim = share.to_vec();
    scratch(&mut claim);
    let len = header_len(share);
    let mut header = share[..len - 48].to_vec();
    header.extend([0; 16]);
    header.extend(derive("header checksum", &[&header]));
    claim[..len].copy_from_slice(&header);
    claim[share.len() - len..].copy_from_slice(&header);
    claim
}

fn header_len(share: &[u8]) -> usize {
    153 + 61 * usize::from(share[SLOT - 1]) + 32 * usize::from(share[12])
}

/// Spoils the last byte of a share's data, and neither a header nor a manifest.
pub fn scratch(share: &mut [u8]) {
    share[share.len() - header_len(share) - 1] ^= 1;
}
