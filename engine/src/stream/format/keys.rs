//! The secrets of one set, and the slots that lock them.

use argon2::{Algorithm, Argon2, Params, Version};
use zeroize::Zeroizing;

use crate::kernel::{BLOCK, xor_into};
use crate::secret::fill_random;
use crate::stream::digest::{self, Digest, context};
use crate::stream::{Credential, Error};

pub(crate) type Iv = Zeroizing<[u8; BLOCK]>;
pub(crate) type FileKey = Zeroizing<[u8; 32]>;

/// What opens and authenticates one set.
pub(crate) struct Keys {
    pub(crate) iv: Iv,
    pub(crate) scheme_key: Zeroizing<[u8; BLOCK]>,
    mac_key: Zeroizing<Digest>,
}

impl Keys {
    /// Boxed, so that moving a set leaves no copies of them behind.
    pub(crate) fn new(file_key: &FileKey, iv: &Iv) -> Box<Self> {
        let long_key = Zeroizing::new(digest::derive(context::SCHEME_KEY, &[&**file_key]));
        Box::new(Self {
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
    const MOST_KIB: u32 = 1 << 20;
    /// The most KiB times passes, over all slots of one header.
    pub(crate) const MOST_WORK: u64 = 4 << 20;

    pub(crate) fn within_limits(self) -> bool {
        (1..=16).contains(&self.lanes)
            && (1..=64).contains(&self.passes)
            && (8 * self.lanes..=Self::MOST_KIB).contains(&self.kib)
    }

    pub(crate) fn work(self) -> u64 {
        u64::from(self.kib) * u64::from(self.passes)
    }

    fn stretch(self, passphrase: &[u8], salt: &[u8]) -> Result<Zeroizing<Vec<u8>>, Error> {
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
        Ok(key)
    }
}

/// The file key, locked by one credential and the IV.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Slot {
    pub(crate) kind: u8,
    pub(crate) costs: Costs,
    pub(crate) salt: [u8; 16],
    pub(crate) wrapped: [u8; 32],
}

impl Slot {
    pub(crate) const KEY: u8 = 1;
    pub(crate) const PASSPHRASE: u8 = 2;

    fn kind_for(credential: &Credential) -> u8 {
        if credential.is_passphrase { Self::PASSPHRASE } else { Self::KEY }
    }

    pub(crate) fn lock(
        credential: &Credential,
        costs: Costs,
        set_id: &[u8],
        iv: &Iv,
        file_key: &FileKey,
    ) -> Result<Self, Error> {
        let costs = if credential.is_passphrase { costs } else { Costs::default() };
        let mut slot =
            Self { kind: Self::kind_for(credential), costs, salt: [0; 16], wrapped: [0; 32] };
        fill_random(&mut slot.salt)?;
        slot.wrapped = *slot.unwrap(credential, set_id, iv)?;
        xor_into(&mut slot.wrapped, &**file_key);
        Ok(slot)
    }

    /// What it costs to try a credential on it.
    pub(crate) fn work(&self) -> u64 {
        if self.kind == Self::PASSPHRASE { self.costs.work() } else { 0 }
    }

    pub(crate) fn fits(&self, credential: &Credential) -> bool {
        self.kind == Self::kind_for(credential)
    }

    /// The file key, if the credential and the IV are right. Only the core's MAC can tell.
    pub(crate) fn unwrap(
        &self,
        credential: &Credential,
        set_id: &[u8],
        iv: &Iv,
    ) -> Result<FileKey, Error> {
        let user_key = match credential.is_passphrase {
            true => self.costs.stretch(&credential.secret, &self.salt)?,
            false => credential.secret.clone(),
        };
        let mut key = Zeroizing::new(digest::derive(
            context::SLOT_PAD,
            &[&user_key, &self.salt, set_id, &**iv],
        ));
        xor_into(&mut *key, &self.wrapped);
        Ok(key)
    }
}
