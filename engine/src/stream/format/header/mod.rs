//! A share's header: the core, the envelope, and the share's own piece. `docs/format.md` has the bytes.

mod parse;

use zeroize::Zeroizing;

pub(crate) use parse::Rejection;

use super::keys::Keys;
use super::slots::{SLOT_BODY, Slot};
use crate::disperse::Threshold;
use crate::kernel::BLOCK;
use crate::secret::Scratch;
use crate::stream::format::digest::{self, Digest, context};
use crate::stream::{Error, Fingerprint, SetInfo};
use crate::{Scheme, declassify};

pub(crate) const MAGIC: &[u8; 8] = b"\x89SAKE\r\n\x1A";
pub(crate) const VERSION: u16 = 1;
pub(crate) const MAX_SLOTS: usize = 16;
/// The largest sector in common use. The front header has whole ones to itself, so that losing the
/// first costs no data.
pub(crate) const SECTOR: usize = 4096;
/// More than any header takes up.
pub(crate) const MAX_HEADER: usize = 3 * SECTOR;
const DIGEST: usize = size_of::<Digest>();
const SLOT_LEN: usize = 1 + SLOT_BODY;
/// From the start of a header's piece to the header's end.
pub(crate) const PIECE_FROM_END: usize = BLOCK + DIGEST;

/// A scheme's number in a header is its position here, from 1.
const SCHEMES: [Scheme; 4] =
    [Scheme::RossakeAes, Scheme::Ssake, Scheme::Rossake, Scheme::RossakeTurbo];

pub(crate) type Piece = Zeroizing<[u8; BLOCK]>;

/// The part of a header that never changes.
#[derive(Clone)]
pub(crate) struct Core {
    pub(crate) info: SetInfo,
    pub(crate) set_id: [u8; 16],
    /// As stored, with extensions and the MAC.
    bytes: Vec<u8>,
}

impl Core {
    pub(crate) fn scheme_number(scheme: Scheme) -> Result<u8, Error> {
        let position = SCHEMES.iter().position(|&offered| offered == scheme);
        position.map(|position| position as u8 + 1).ok_or(Error::UnsupportedScheme { scheme })
    }

    pub(crate) fn new(
        scheme: Scheme,
        Threshold { k, n }: Threshold,
        segment_len: usize,
        set_id: [u8; 16],
        keys: &Keys,
    ) -> Result<Self, Error> {
        let mut bytes =
            [&MAGIC[..], &VERSION.to_le_bytes(), &[Self::scheme_number(scheme)?, k as u8, n as u8]]
                .concat();
        bytes.extend((segment_len as u32).to_le_bytes());
        bytes.extend(set_id);
        bytes.extend(0_u16.to_le_bytes());
        bytes.extend(keys.mac(context::CORE_MAC, &[&bytes]));
        declassify::ciphertext(&bytes);
        let info = SetInfo {
            fingerprint: fingerprint(&bytes),
            version: VERSION,
            scheme,
            k,
            n,
            segment_len,
        };
        Ok(Self { info, set_id, bytes })
    }

    pub(crate) fn threshold(&self) -> Threshold {
        Threshold { k: self.info.k, n: self.info.n }
    }

    pub(crate) fn is_authentic(&self, keys: &Keys) -> bool {
        let (body, mac) = self.bytes.split_at(self.bytes.len() - DIGEST);
        digest::same(mac, &keys.mac(context::CORE_MAC, &[body]))
    }

    pub(crate) fn piece_hash(&self, index: usize, piece: &[u8]) -> Digest {
        digest::derive(context::PIECE_HASH, &[&self.set_id, &[index as u8], piece])
    }

    /// The length of a header with this many slots.
    pub(crate) fn header_len(&self, slots: usize) -> usize {
        self.bytes.len() + 5 + slots * SLOT_LEN + (self.info.n + 1) * DIGEST + 1 + PIECE_FROM_END
    }

    /// Where the first record starts. It leaves room for every slot, so that keys can be added
    /// without moving the stripes.
    pub(crate) fn data_start(&self) -> usize {
        self.header_len(MAX_SLOTS).next_multiple_of(SECTOR)
    }
}

fn fingerprint(core: &[u8]) -> Fingerprint {
    let hash = digest::derive(context::FINGERPRINT, &[core]);
    Fingerprint(std::array::from_fn(|index| hash[index]))
}

/// The part of a header that is the same in all shares, and that nothing else depends on.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Envelope {
    pub(crate) epoch: u32,
    pub(crate) slots: Vec<Slot>,
    pub(crate) piece_hashes: Vec<Digest>,
    mac: Digest,
}

impl Envelope {
    pub(crate) fn new(
        core: &Core,
        epoch: u32,
        slots: Vec<Slot>,
        pieces: &[Piece],
        keys: &Keys,
    ) -> Self {
        let piece_hashes = pieces
            .iter()
            .enumerate()
            .map(|(index, piece)| core.piece_hash(index, &**piece))
            .collect();
        let unsigned = Self { epoch, slots, piece_hashes, mac: [0; DIGEST] };
        let envelope = Self { mac: unsigned.expected_mac(core, keys), ..unsigned };
        envelope.slots.iter().for_each(|slot| declassify::ciphertext(&slot.body));
        declassify::ciphertext(envelope.piece_hashes.as_flattened());
        declassify::ciphertext(&envelope.mac);
        envelope
    }

    pub(crate) fn is_authentic(&self, core: &Core, keys: &Keys) -> bool {
        digest::same(&self.mac, &self.expected_mac(core, keys))
    }

    pub(crate) fn has_piece(&self, core: &Core, index: usize, piece: &Piece) -> bool {
        digest::same(&self.piece_hashes[index], &core.piece_hash(index, &**piece))
    }

    fn expected_mac(&self, core: &Core, keys: &Keys) -> Digest {
        keys.mac(context::ENVELOPE_MAC, &[&core.info.fingerprint.0, &self.body()])
    }

    fn body(&self) -> Vec<u8> {
        let mut bytes = self.epoch.to_le_bytes().to_vec();
        bytes.push(self.slots.len() as u8);
        for Slot { kind, body } in &self.slots {
            bytes.push(*kind);
            bytes.extend(body);
        }
        bytes.extend(self.piece_hashes.as_flattened());
        bytes
    }
}

#[derive(Clone)]
pub(crate) struct Header {
    pub(crate) core: Core,
    pub(crate) envelope: Envelope,
    pub(crate) index: usize,
    pub(crate) piece: Piece,
}

impl Header {
    pub(crate) fn len(&self) -> usize {
        self.core.header_len(self.envelope.slots.len())
    }

    /// The header and the zeros after it, as it stands at the front. The copy at the end is the
    /// first [`len`](Self::len) bytes of this.
    pub(crate) fn padded(&self) -> Scratch<0> {
        let mut bytes = Scratch::zeroed(self.core.data_start());
        let mut len = 0;
        for part in [
            &self.core.bytes[..],
            &self.envelope.body(),
            &self.envelope.mac,
            &[self.index as u8],
            &*self.piece,
        ] {
            bytes[len..][..part.len()].copy_from_slice(part);
            len += part.len();
        }
        let checksum = digest::derive(context::HEADER_CHECKSUM, &[&bytes[..len]]);
        bytes[len..][..DIGEST].copy_from_slice(&checksum);
        bytes
    }
}
