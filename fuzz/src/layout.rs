//! Finds the fields of any bytes taken for a share, and recomputes what needs no key.

use crate::Site;

const DIGEST: usize = 32;
const PIECE: usize = 16;
const SLOT: usize = 61;
const SET_ID: std::ops::Range<usize> = 17..33;
/// A manifest's length field and its last-stripe mark.
const MANIFEST_FRONT: usize = 5;

fn derive(purpose: &str, parts: &[&[u8]]) -> [u8; DIGEST] {
    blake3::derive_key(&format!("sake share file v1 {purpose}"), &parts.concat())
}

/// Bytes beyond the end count as zeros.
fn number(bytes: &[u8], at: usize, len: usize) -> usize {
    bytes.iter().skip(at).take(len).rev().fold(0, |high, &low| high << 8 | usize::from(low))
}

pub struct HeaderLayout {
    n: usize,
    core_end: usize,
    slots: usize,
}

impl HeaderLayout {
    pub fn of(header: &[u8]) -> Self {
        let core_end = 35 + number(header, 33, 2) + DIGEST;
        Self { n: number(header, 12, 1), core_end, slots: number(header, core_end + 4, 1) }
    }

    fn piece_hash_start(&self, index: usize) -> usize {
        self.core_end + 5 + SLOT * self.slots + DIGEST * index
    }

    /// The share's index and its piece.
    pub fn own_part(&self) -> std::ops::Range<usize> {
        let start = self.piece_hash_start(self.n) + DIGEST;
        start..start + 1 + PIECE
    }

    pub fn end(&self) -> usize {
        self.own_part().end + DIGEST
    }

    /// Lists the hash of an index and a piece, if the header has a place for it.
    pub fn list_piece(&self, header: &mut [u8], own_part: &[u8]) {
        let index = usize::from(own_part[0]);
        if index < self.n {
            let hash = derive("piece hash", &[&header[SET_ID], own_part]);
            header[self.piece_hash_start(index)..][..DIGEST].copy_from_slice(&hash);
        }
    }

    pub fn seal(&self, header: &mut [u8]) {
        if let Some((body, checksum)) =
            header.get_mut(..self.end()).and_then(|header| header.split_last_chunk_mut())
        {
            *checksum = derive("header checksum", &[body]);
        }
    }
}

/// Where a header says that the records are.
pub struct Records {
    k: usize,
    n: usize,
    segment_len: usize,
    first: usize,
    fingerprint: Vec<u8>,
}

impl Records {
    pub fn of(header: &[u8]) -> Self {
        let layout = HeaderLayout::of(header);
        Self {
            k: number(header, 11, 1).max(1),
            n: layout.n,
            segment_len: number(header, 13, 4),
            fingerprint: derive("fingerprint", &[&header[..layout.core_end]])[..16].to_vec(),
            first: HeaderLayout { slots: 16, ..layout }.end().next_multiple_of(4096),
        }
    }

    fn manifest_len(&self) -> usize {
        MANIFEST_FRONT + DIGEST * (self.n + 2)
    }

    pub fn start(&self, stripe: usize) -> usize {
        self.first + stripe * (self.manifest_len() + self.segment_len)
    }

    pub fn segment_start(&self, stripe: usize) -> usize {
        self.start(stripe) + self.manifest_len()
    }

    /// The stripes whose manifests lie within the site, up to the one with the last-stripe mark.
    fn stripes(&self, site: &Site) -> std::ops::Range<usize> {
        let follows = |stripe: usize| stripe == 0 || site.bytes[self.start(stripe - 1) + 4] != 1;
        let exists =
            |&stripe: &usize| self.segment_start(stripe) <= site.bytes.len() && follows(stripe);
        0..(0..).take_while(exists).count()
    }

    /// Makes the site's manifests list the segments of `shares` as they are now.
    pub fn list_segments(&self, site: &mut Site, shares: &[Site]) {
        for stripe in self.stripes(site) {
            let len = number(&site.bytes, self.start(stripe), 4).div_ceil(self.k);
            let segment = self.segment_start(stripe)..self.segment_start(stripe) + len;
            for (index, share) in shares.iter().enumerate().take(self.n) {
                if let Some(segment) = share.bytes.get(segment.clone()) {
                    let at = self.start(stripe) + MANIFEST_FRONT + DIGEST * index;
                    site.write(at, blake3::hash(segment).as_bytes());
                }
            }
        }
    }

    pub fn seal(&self, site: &mut Site) {
        for stripe in self.stripes(site) {
            let end = self.segment_start(stripe) - DIGEST;
            let body = &site.bytes[self.start(stripe)..end];
            let number = stripe as u64;
            let parts = [&self.fingerprint[..], &number.to_le_bytes(), body];
            site.write(end, &derive("manifest checksum", &parts));
        }
    }
}
