//! BLAKE3, with one context string for each purpose.
//!
//! It leaves copies of its input and key on the stack, so secrets come here only on a wiped one.

use blake3::Hasher;

use crate::declassify;

pub(crate) type Digest = [u8; 32];

/// These strings are part of the format, and can never change.
pub(crate) mod context {
    pub const FINGERPRINT: &str = "sake share file v1 fingerprint";
    pub const HEADER_CHECKSUM: &str = "sake share file v1 header checksum";
    pub const MANIFEST_CHECKSUM: &str = "sake share file v1 manifest checksum";
    pub const PIECE_HASH: &str = "sake share file v1 piece hash";
    pub const SLOT_PAD: &str = "sake share file v1 slot pad";
    pub const RECIPIENT_PAD: &str = "sake share file v1 recipient pad";
    pub const SUCCESSOR_KEY: &str = "sake share file v1 successor key";
    pub const SUCCESSOR_MARK: &str = "sake share file v1 successor mark";
    pub const SCHEME_KEY: &str = "sake share file v1 scheme key";
    pub const MAC_KEY: &str = "sake share file v1 mac key";
    pub const CORE_MAC: &str = "sake share file v1 core mac";
    pub const ENVELOPE_MAC: &str = "sake share file v1 envelope mac";
    pub const MANIFEST_MAC: &str = "sake share file v1 manifest mac";
    pub const KEY_FILE_CHECKSUM: &str = "sake key file v1 checksum";
}

/// `derive_key` of the parts joined.
pub(crate) fn derive(context: &str, parts: &[&[u8]]) -> Digest {
    finish(&mut Hasher::new_derive_key(context), parts)
}

/// The keyed hash of the context, a zero byte and the parts.
pub(crate) fn mac(key: &Digest, context: &str, parts: &[&[u8]]) -> Digest {
    let mut hasher = Hasher::new_keyed(key);
    hasher.update(context.as_bytes()).update(&[0]);
    finish(&mut hasher, parts)
}

pub(crate) fn same(a: &[u8], b: &[u8]) -> bool {
    declassify::verdict(constant_time_eq::constant_time_eq(a, b))
}

fn finish(hasher: &mut Hasher, parts: &[&[u8]]) -> Digest {
    for part in parts {
        hasher.update(part);
    }
    hasher.finalize().into()
}
