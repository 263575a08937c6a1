//! What someone who once opened a set can make of it, written from `docs/format.md` alone.

use crate::Credential;

const ENVELOPE: usize = 67;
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

/// The `key` opens the set's first slot.
fn mac(shares: &[Vec<u8>], key: &Credential, purpose: &str, parts: &[&[u8]]) -> [u8; 32] {
    let first = &shares[0];
    let iv = iv(shares, first[11].into());
    let key = hex::decode(&key.to_key_file().unwrap().rsplit_once('-').unwrap().1[..64]).unwrap();
    let pad = derive("slot pad", &[&key, &first[SLOT + 13..][..16], &first[17..33], &iv]);
    let file_key = Vec::from_iter(pad.iter().zip(&first[SLOT + 29..]).map(|(a, b)| a ^ b));
    let signed = [
        format!("sake share file v1 {purpose}\0").as_bytes(),
        &fingerprint(first),
        &parts.concat(),
    ]
    .concat();
    blake3::keyed_hash(&derive("mac key", &[&file_key, &iv]), &signed).into()
}

fn fingerprint(share: &[u8]) -> Vec<u8> {
    derive("fingerprint", &[&share[..ENVELOPE]])[..16].to_vec()
}

/// All shares of a file that differs in its first byte. The set has one stripe.
pub fn with_other_content(shares: &[Vec<u8>], key: &Credential) -> Vec<Vec<u8>> {
    let first = &shares[0];
    let [k, n] = [11, 12].map(|at| usize::from(first[at]));
    let segment = RECORDS + 69 + 32 * n..first.len() - header_len(first);
    let mut shares = shares.to_vec();
    shares[0][segment.start] ^= 1;
    (k..n).for_each(|index| shares[index][segment.start] ^= over(1, index as u8));
    let mut manifest = first[RECORDS..][..5].to_vec();
    manifest
        .extend(shares.iter().flat_map(|share| *blake3::hash(&share[segment.clone()]).as_bytes()));
    manifest.extend(mac(&shares, key, "manifest mac", &[&[0; 8], &manifest]));
    manifest.extend(derive("manifest checksum", &[&fingerprint(first), &[0; 8], &manifest]));
    shares.iter_mut().for_each(|share| share[RECORDS..segment.start].copy_from_slice(&manifest));
    shares
}

/// The first share, with a header that claims to be from a later change of keys.
pub fn with_later_epoch(shares: &[Vec<u8>], key: &Credential) -> Vec<u8> {
    with_header(&shares[0], |header| {
        header[ENVELOPE] = 1;
        let end = header.len() - 49;
        let mac = mac(shares, key, "envelope mac", &[&header[ENVELOPE..end]]);
        header[end..][..32].copy_from_slice(&mac);
    })
}

/// A file with a well-formed header of this share, and neither its piece nor its data.
pub fn bare_claim(share: &[u8]) -> Vec<u8> {
    let mut claim = with_header(share, |header| *header.last_chunk_mut().unwrap() = [0; 16]);
    scratch(&mut claim);
    claim
}

/// `edit` gets the header without its checksum.
fn with_header(share: &[u8], edit: impl Fn(&mut [u8])) -> Vec<u8> {
    let len = header_len(share);
    let mut header = share[..len - 32].to_vec();
    edit(&mut header);
    header.extend(derive("header checksum", &[&header]));
    [&header, &share[len..share.len() - len], &header].concat()
}

fn header_len(share: &[u8]) -> usize {
    153 + 61 * usize::from(share[SLOT - 1]) + 32 * usize::from(share[12])
}

/// Spoils the last byte of a share's data, and neither a header nor a manifest.
pub fn scratch(share: &mut [u8]) {
    share[share.len() - header_len(share) - 1] ^= 1;
}
