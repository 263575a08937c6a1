//! The slots of a header, which hold the file key once for each credential.
//!
//! Each is the file key XOR a pad. The pad needs the credential and also the IV, and nothing in a slot
//! says whether it was right. So with fewer than `k` shares, not even a guess can be tested.

use zeroize::Zeroizing;

use super::keys::{Costs, FileKey, Iv};
use crate::kernel::xor_into;
use crate::secret::{fill_public_random, fill_random};
use crate::stream::credential::{Kind, age};
use crate::stream::format::digest::{self, context};
use crate::stream::{Credential, Error};

/// What follows a slot's kind.
pub(crate) const SLOT_BODY: usize = 60;
const SALT: std::ops::Range<usize> = 12..28;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Slot {
    pub(crate) kind: u8,
    pub(crate) body: [u8; SLOT_BODY],
}

/// What every pad of one set depends on.
#[derive(Clone, Copy)]
pub(crate) struct Binding<'a> {
    pub(crate) set_id: &'a [u8],
    pub(crate) iv: &'a Iv,
}

impl Slot {
    pub(crate) const KEY: u8 = 1;
    pub(crate) const PASSPHRASE: u8 = 2;
    /// A public key that was made for this set alone. The next slot has the file key.
    pub(crate) const RECIPIENT: u8 = 3;
    const RECIPIENT_KEY: u8 = 4;

    /// How many slots a credential takes.
    pub(crate) fn count_for(credential: &Credential) -> usize {
        (2 * credential.public_keys().len()).max(1)
    }

    pub(crate) fn lock(
        credential: &Credential,
        costs: Costs,
        binding: Binding<'_>,
        file_key: &FileKey,
    ) -> Result<Vec<Self>, Error> {
        let (kind, costs) = match credential.kind {
            Kind::Key => (Self::KEY, Costs::default()),
            Kind::Passphrase => (Self::PASSPHRASE, costs),
            Kind::Identity | Kind::Recipient => {
                let lock = |recipient| Self::lock_to(recipient, binding, file_key);
                let pairs: Result<Vec<_>, _> = credential.public_keys().iter().map(lock).collect();
                return Ok(pairs?.concat());
            }
        };
        let costs = [costs.kib, costs.passes, costs.lanes].map(u32::to_le_bytes);
        let mut slot = Self::starting_with(kind, costs.as_flattened());
        fill_public_random(&mut slot.body[SALT])?;
        let wrapped = masked(slot.secret_pad(credential, binding)?, &**file_key);
        slot.body[SALT.end..].copy_from_slice(&*wrapped);
        Ok(vec![slot])
    }

    fn lock_to(
        recipient: &age::Recipient,
        binding: Binding<'_>,
        file_key: &FileKey,
    ) -> Result<[Self; 2], Error> {
        let mut secret = Zeroizing::new([0; 32]);
        fill_random(&mut *secret)?;
        let public = age::recipient_of(&secret);
        let shared = age::shared_secret(&secret, recipient)
            .ok_or(Error::BadText { reason: age::UNUSABLE_RECIPIENT })?;
        let pad = recipient_pad(shared.as_bytes(), &public, recipient, binding);
        Ok([
            Self::starting_with(Self::RECIPIENT, &public),
            Self::starting_with(Self::RECIPIENT_KEY, &*masked(pad, &**file_key)),
        ])
    }

    fn starting_with(kind: u8, bytes: &[u8]) -> Self {
        let mut body = [0; SLOT_BODY];
        body[..bytes.len()].copy_from_slice(bytes);
        Self { kind, body }
    }

    pub(crate) fn is_known(&self) -> bool {
        (Self::KEY..=Self::RECIPIENT_KEY).contains(&self.kind)
    }

    /// `None` for any slot but a passphrase's.
    pub(crate) fn costs(&self) -> Option<Costs> {
        let field = |index: usize| u32::from_le_bytes(self.body.as_chunks().0[index]);
        (self.kind == Self::PASSPHRASE).then(|| Costs {
            kib: field(0),
            passes: field(1),
            lanes: field(2),
        })
    }

    fn secret_pad(&self, credential: &Credential, binding: Binding<'_>) -> Result<FileKey, Error> {
        let salt = &self.body[SALT];
        let user_key = match self.costs() {
            Some(costs) => costs.stretch(&credential.secret, salt)?,
            None => credential.secret.clone(),
        };
        Ok(digest::derive(context::SLOT_PAD, &[&user_key, salt, binding.set_id, &**binding.iv])
            .into())
    }
}

/// The slots that one credential opens: a single one, or a recipient's two.
#[derive(Clone, Copy)]
pub(crate) struct Lock<'a>(&'a [Slot]);

impl<'a> Lock<'a> {
    /// Leaves out slots of unknown kinds, and half a pair.
    pub(crate) fn all(slots: &'a [Slot]) -> impl Iterator<Item = Self> {
        (0..slots.len()).filter_map(|at| match slots[at..] {
            [Slot { kind: Slot::KEY | Slot::PASSPHRASE, .. }, ..] => Some(Self(&slots[at..=at])),
            [Slot { kind: Slot::RECIPIENT, .. }, Slot { kind: Slot::RECIPIENT_KEY, .. }, ..] => {
                Some(Self(&slots[at..at + 2]))
            }
            _ => None,
        })
    }

    pub(crate) fn kind(self) -> u8 {
        self.0[0].kind
    }

    /// What it costs to try a credential on it.
    pub(crate) fn costs(self) -> Costs {
        self.0[0].costs().unwrap_or_default()
    }

    pub(crate) fn is_among(self, slots: &[Slot]) -> bool {
        slots.windows(self.0.len()).any(|other| other == self.0)
    }

    pub(crate) fn fits(self, credential: &Credential) -> bool {
        matches!(
            (self.kind(), credential.kind),
            (Slot::KEY, Kind::Key)
                | (Slot::PASSPHRASE, Kind::Passphrase)
                | (Slot::RECIPIENT, Kind::Identity)
        )
    }

    /// What the file key is if a credential that fits is right, once for each identity in it. Only
    /// the core's MAC can tell.
    pub(crate) fn file_keys(
        self,
        credential: &Credential,
        binding: Binding<'_>,
    ) -> Result<Vec<FileKey>, Error> {
        let [public, wrapped] = self.0 else {
            let pad = self.0[0].secret_pad(credential, binding)?;
            return Ok(vec![masked(pad, &self.0[0].body[SALT.end..])]);
        };
        let public = &public.body.as_chunks().0[0];
        let identities = credential.secret.as_chunks().0;
        // Large enough never to grow, which would leave a copy behind.
        let mut keys = Vec::with_capacity(identities.len());
        keys.extend(identities.iter().filter_map(|identity| {
            let shared = age::shared_secret(identity, public)?;
            let recipient = age::recipient_of(identity);
            let pad = recipient_pad(shared.as_bytes(), public, &recipient, binding);
            Some(masked(pad, &wrapped.body[..32]))
        }));
        Ok(keys)
    }
}

fn recipient_pad(shared: &[u8], public: &[u8], recipient: &[u8], binding: Binding<'_>) -> FileKey {
    let parts = [shared, public, recipient, binding.set_id, &**binding.iv];
    digest::derive(context::RECIPIENT_PAD, &parts).into()
}

fn masked(mut pad: FileKey, key: &[u8]) -> FileKey {
    xor_into(&mut *pad, key);
    pad
}
