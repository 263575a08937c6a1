//! The aegis crate, with whichever variant of AEGIS-128 is fastest here.
//!
//! The crate bundles libaegis, which picks its instructions at run time. Its in-place methods make
//! one call of that library. To write to another buffer, it offers only calls that allocate or are
//! incremental, and those take up to five times as long. So that one call is made from here.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use aegis::aegis128l::Aegis128L;
use aegis::aegis128x2::Aegis128X2;
use aegis::aegis128x4::Aegis128X4;
use anyhow::{Result, ensure};

use super::aead::{Aead, Tag, nonce, pointers};
use crate::size::KIB;
use crate::subjects::{CACHE_LINE, KEY, time};

/// Longer texts rank the variants as this one does.
const MAX_TRIAL_LEN: usize = 64 * KIB;
const TRIALS: usize = 15;

type Nonce = [u8; 16];

#[derive(Clone, Copy)]
pub struct Aegis {
    encrypt: Encrypt,
    decrypt: Decrypt,
    /// The crate's own method.
    encrypt_in_place: fn(&Nonce, &mut [u8]) -> Tag,
}

macro_rules! bind {
    ($($cipher:ident: $encrypt:ident, $decrypt:ident;)*) => {
        unsafe extern "C" {
            $(
                fn $encrypt(
                    ciphertext: *mut u8, tag: &mut Tag, tag_len: usize, plaintext: *const u8, len: usize,
                    data: *const u8, data_len: usize, nonce: &Nonce, key: &[u8; 16],
                ) -> c_int;
                fn $decrypt(
                    plaintext: *mut u8, ciphertext: *const u8, len: usize, tag: &Tag, tag_len: usize,
                    data: *const u8, data_len: usize, nonce: &Nonce, key: &[u8; 16],
                ) -> c_int;
            )*
        }

        const VARIANTS: &[Aegis] = &[$(Aegis {
            encrypt: $encrypt,
            decrypt: $decrypt,
            encrypt_in_place: |nonce, text| $cipher::<16>::new(&KEY, nonce).encrypt_in_place(text, &[]),
        }),*];
    };
}

bind! {
    Aegis128L: aegis128l_encrypt_detached, aegis128l_decrypt_detached;
    Aegis128X2: aegis128x2_encrypt_detached, aegis128x2_decrypt_detached;
    Aegis128X4: aegis128x4_encrypt_detached, aegis128x4_decrypt_detached;
}

type Encrypt = unsafe extern "C" fn(
    *mut u8,
    &mut Tag,
    usize,
    *const u8,
    usize,
    *const u8,
    usize,
    &Nonce,
    &[u8; 16],
) -> c_int;
type Decrypt = unsafe extern "C" fn(
    *mut u8,
    *const u8,
    usize,
    &Tag,
    usize,
    *const u8,
    usize,
    &Nonce,
    &[u8; 16],
) -> c_int;

impl Aegis {
    /// The variant that wins a short trial on messages of this length.
    pub fn fastest(len: usize) -> Result<Self> {
        static WINNERS: Mutex<BTreeMap<usize, Aegis>> = Mutex::new(BTreeMap::new());
        let len = len.min(MAX_TRIAL_LEN);
        let mut winners = WINNERS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&winner) = winners.get(&len) {
            return Ok(winner);
        }
        // The crate's constructor has the library detect the CPU. Until then it runs its slowest code.
        Aegis128X4::<16>::new(&KEY, &nonce(0));
        let winner = trial(len)?;
        winners.insert(len, winner);
        Ok(winner)
    }
}

/// The variants take turns, and each one's best time counts.
fn trial(len: usize) -> Result<Aegis> {
    let mut room = vec![1; len + CACHE_LINE];
    let start = room.as_ptr().align_offset(CACHE_LINE);
    let text = &mut room[start..][..len];
    let calls = (MAX_TRIAL_LEN / len).min(64) as u32;
    let mut best = (Duration::MAX, VARIANTS[0]);
    for _ in 0..TRIALS {
        for mut variant in VARIANTS.iter().copied() {
            let took = time(calls, || variant.seal(0, None, text).map(drop))?;
            if took < best.0 {
                best = (took, variant);
            }
        }
    }
    Ok(best.1)
}

impl Aead for Aegis {
    const MIN_PIECE: usize = 256 * KIB;

    fn seal(&mut self, piece: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<Tag> {
        let len = output.len();
        let (input, output) = pointers(input, output);
        let mut tag = Tag::default();
        // SAFETY: both pointers cover `len` bytes, and are equal or disjoint, as the library allows.
        // The associated data is empty.
        unsafe {
            (self.encrypt)(
                output,
                &mut tag,
                size_of::<Tag>(),
                input,
                len,
                input,
                0,
                &nonce(piece),
                &KEY,
            )
        };
        Ok(tag)
    }

    fn open(
        &mut self,
        piece: usize,
        input: Option<&[u8]>,
        output: &mut [u8],
        tag: &Tag,
    ) -> Result<()> {
        let len = output.len();
        let (input, output) = pointers(input, output);
        // SAFETY: as in `seal`.
        let status = unsafe {
            (self.decrypt)(output, input, len, tag, size_of::<Tag>(), input, 0, &nonce(piece), &KEY)
        };
        ensure!(status == 0, "libaegis refused the tag");
        Ok(())
    }

    fn seal_for_reference(&self, piece: usize, text: &mut [u8]) -> Result<Tag> {
        Ok((self.encrypt_in_place)(&nonce(piece), text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The check before a measurement meets only the winner.
    #[test]
    fn every_variant_is_bound_to_its_own_calls() {
        for mut variant in VARIANTS.iter().copied() {
            let mut expected = [7; 1000];
            let tag = variant.seal_for_reference(3, &mut expected).unwrap();
            let mut text = [0; 1000];
            assert_eq!(variant.seal(3, Some(&[7; 1000]), &mut text).unwrap(), tag);
            assert_eq!(text, expected);
            variant.open(3, None, &mut text, &tag).unwrap();
            assert_eq!(text, [7; 1000]);
        }
    }
}
