//! The secrets of one set, and the hashing of a passphrase.

use std::sync::Arc;

use argon2::{Algorithm, Argon2, Params, Version};
use zeroize::Zeroizing;

use crate::kernel::BLOCK;
use crate::stream::Error;
use crate::stream::format::digest::{self, Digest, context};

pub(crate) type Iv = Zeroizing<[u8; BLOCK]>;
pub(crate) type FileKey = Zeroizing<[u8; 32]>;

/// What opens and authenticates one set.
pub(crate) struct Keys {
    pub(crate) iv: Iv,
    pub(crate) scheme_key: Zeroizing<[u8; BLOCK]>,
    mac_key: Zeroizing<Digest>,
}

impl Keys {
    /// On the heap, so that moving a set leaves no copies of them behind.
    pub(crate) fn new(file_key: &FileKey, iv: &Iv) -> Arc<Self> {
        let long_key = Zeroizing::new(digest::derive(context::SCHEME_KEY, &[&**file_key]));
        Arc::new(Self {
            iv: iv.clone(),
            scheme_key: Zeroizing::new(std::array::from_fn(|index| long_key[index])),
            // With the IV in it, no MAC can be checked or made with fewer than k shares.
            mac_key: Zeroizing::new(digest::derive(context::MAC_KEY, &[&**file_key, &**iv])),
        })
    }

    pub(crate) fn mac(&self, context: &str, parts: &[&[u8]]) -> Digest {
        digest::mac(&self.mac_key, context, parts)
    }
}

/// What Argon2id is to spend on a passphrase.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Costs {
    pub(crate) kib: u32,
    pub(crate) passes: u32,
    pub(crate) lanes: u32,
}

impl Costs {
    /// The second recommendation of RFC 9106.
    pub(crate) const DEFAULT: Self = Self { kib: 64 << 10, passes: 3, lanes: 4 };
    const MAX_KIB: u32 = 1 << 20;
    /// The most KiB times passes, over all slots of one header.
    pub(crate) const MAX_WORK: u64 = 4 << 20;

    pub(crate) fn within_limits(self) -> bool {
        (1..=16).contains(&self.lanes)
            && (1..=64).contains(&self.passes)
            && (8 * self.lanes..=Self::MAX_KIB).contains(&self.kib)
    }

    pub(crate) fn work(self) -> u64 {
        u64::from(self.kib) * u64::from(self.passes)
    }

    pub(super) fn stretch(
        self,
        passphrase: &[u8],
        salt: &[u8],
    ) -> Result<Zeroizing<Vec<u8>>, Error> {
        let unusable = |_| Error::BadText {
            reason: "Argon2 cannot take this passphrase; choose a shorter one",
        };
        let params = Params::new(self.kib, self.passes, self.lanes, Some(32)).map_err(unusable)?;
        let mut memory = Zeroizing::new(Vec::new());
        memory
            .try_reserve_exact(params.block_count())
            .map_err(|_| Error::OutOfMemory { kib: self.kib })?;
        memory.resize(params.block_count(), argon2::Block::new());
        let mut key = Zeroizing::new(vec![0; 32]);
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into_with_memory(passphrase, salt, &mut key, &mut memory[..])
            .map_err(unusable)?;
        // Argon2id picks addresses by the passphrase on purpose, so the check starts at its result.
        #[cfg(feature = "valgrind")]
        crate::valgrind::mark_secret(&key);
        Ok(key)
    }
}
