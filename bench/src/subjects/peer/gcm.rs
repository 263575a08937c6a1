//! AES-128-GCM from ring, and the reference that every GCM is checked against.

use aes_gcm::{AeadInOut, Aes128Gcm, KeyInit};
use anyhow::{Result, anyhow};
use ring::aead::{AES_128_GCM, Aad, LessSafeKey, Nonce, UnboundKey};

use super::aead::{Aead, Tag, nonce};
use crate::size::KIB;
use crate::subjects::KEY;

const TOO_LONG: &str = "GCM takes messages below 64 GiB";

/// By the aes-gcm crate, which shares no code with the peers.
pub fn seal_for_reference(piece: usize, text: &mut [u8]) -> Result<Tag> {
    let cipher = Aes128Gcm::new(&KEY.into());
    let tag = cipher.encrypt_inout_detached(&nonce(piece).into(), &[], text.into());
    tag.map(Tag::from).map_err(|_| anyhow!(TOO_LONG))
}

pub struct Ring(LessSafeKey);

impl Ring {
    pub fn new() -> Result<Self> {
        let key = UnboundKey::new(&AES_128_GCM, &KEY).map_err(|_| anyhow!("ring refused the key"));
        Ok(Ring(LessSafeKey::new(key?)))
    }
}

impl Aead for Ring {
    const MIN_PIECE: usize = 64 * KIB;
    const ONLY_IN_PLACE: bool = true;
    const UNDOES_ITSELF: bool = true;

    fn seal(&mut self, piece: usize, _: Option<&[u8]>, text: &mut [u8]) -> Result<Tag> {
        let nonce = Nonce::assume_unique_for_key(nonce(piece));
        let tag = self.0.seal_in_place_separate_tag(nonce, Aad::empty(), text);
        Ok(tag.map_err(|_| anyhow!(TOO_LONG))?.as_ref().try_into()?)
    }

    fn open(&mut self, piece: usize, _: Option<&[u8]>, text: &mut [u8], tag: &Tag) -> Result<()> {
        let nonce = Nonce::assume_unique_for_key(nonce(piece));
        let opened =
            self.0.open_in_place_separate_tag(nonce, Aad::empty(), (*tag).into(), text, 0..);
        opened.map(drop).map_err(|_| anyhow!("ring refused the tag"))
    }

    fn seal_for_reference(&self, piece: usize, text: &mut [u8]) -> Result<Tag> {
        seal_for_reference(piece, text)
    }
}
