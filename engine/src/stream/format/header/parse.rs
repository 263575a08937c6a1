//! Reads a header from untrusted bytes. Every size and cost is checked before it is used.

use zeroize::Zeroizing;

use super::{Core, DIGEST, Envelope, Header, MAGIC, MAX_SLOTS, SCHEMES, VERSION, fingerprint};
use crate::disperse::Threshold;
use crate::stream::format::digest::{self, context};
use crate::stream::format::keys::Costs;
use crate::stream::format::slots::Slot;
use crate::stream::{Error, Fingerprint, SetInfo};

const MAX_EXTENSION_BYTES: usize = 1024;
/// Set in the type of an extension that a reader has to understand.
const CRITICAL: u16 = 0x8000;
const SEGMENT_STEP: usize = 64;
const MAX_SEGMENT: usize = 4 << 20;
/// The most bytes in all `n` segments of a stripe.
const MAX_STRIPE: usize = 32 << 20;

/// Why some bytes are no usable header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Rejection {
    NoMagic,
    /// Cut short, or its checksum fails.
    Damaged,
    /// Nothing after the version can be read, so this may be damage too.
    OtherVersion(u16),
    /// Sound, but it uses this unknown thing.
    Unknown(String),
    /// Sound, but this is out of range.
    Absurd(&'static str),
}

struct Fields<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Fields<'a> {
    fn slice(&mut self, len: usize) -> Result<&'a [u8], Rejection> {
        let field = self.bytes[self.at..].get(..len).ok_or(Rejection::Damaged)?;
        self.at += len;
        Ok(field)
    }

    fn array<const LEN: usize>(&mut self) -> Result<[u8; LEN], Rejection> {
        self.slice(LEN)?.try_into().map_err(|_| Rejection::Damaged)
    }

    fn u8(&mut self) -> Result<u8, Rejection> {
        self.array().map(u8::from_le_bytes)
    }

    fn u16(&mut self) -> Result<u16, Rejection> {
        self.array().map(u16::from_le_bytes)
    }

    fn u32(&mut self) -> Result<u32, Rejection> {
        self.array().map(u32::from_le_bytes)
    }

    fn slot(&mut self) -> Result<Slot, Rejection> {
        Ok(Slot { kind: self.u8()?, body: self.array()? })
    }

    fn so_far(&self) -> &'a [u8] {
        &self.bytes[..self.at]
    }
}

fn require(holds: bool, otherwise: Rejection) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(otherwise) }
}

impl Header {
    /// Reads the header at the start of `bytes`.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Rejection> {
        require(bytes.starts_with(MAGIC), Rejection::NoMagic)?;
        let mut fields = Fields { bytes, at: MAGIC.len() };
        let version = fields.u16()?;
        require(version != 0, Rejection::Damaged)?;
        require(version == VERSION, Rejection::OtherVersion(version))?;
        let [scheme, k, n] = fields.array()?.map(usize::from);
        let segment_len = fields.u32()? as usize;
        let set_id = fields.array()?;
        let extensions_len = usize::from(fields.u16()?);
        require(extensions_len <= MAX_EXTENSION_BYTES, Rejection::Damaged)?;
        let extensions = fields.slice(extensions_len)?;
        fields.slice(DIGEST)?;
        let core = fields.so_far();

        let epoch = fields.u32()?;
        let slot_count = usize::from(fields.u8()?);
        require(slot_count <= MAX_SLOTS, Rejection::Damaged)?;
        let slots = (0..slot_count).map(|_| fields.slot()).collect::<Result<Vec<_>, _>>()?;
        let piece_hashes = fields.slice(n * DIGEST)?.as_chunks().0.to_vec();
        let envelope = Envelope { epoch, slots, piece_hashes, mac: fields.array()? };

        let index = usize::from(fields.u8()?);
        let piece = Zeroizing::new(fields.array()?);
        let checksum = digest::derive(context::HEADER_CHECKSUM, &[fields.so_far()]);
        require(digest::same(fields.slice(DIGEST)?, &checksum), Rejection::Damaged)?;

        check_extensions(extensions)?;
        let unknown = || Rejection::Unknown(format!("scheme number {scheme}"));
        let scheme = *SCHEMES.get(scheme.wrapping_sub(1)).ok_or_else(unknown)?;
        require(Threshold::new(k, n).is_ok(), Rejection::Absurd("threshold"))?;
        require(index < n, Rejection::Absurd("index"))?;
        let fits =
            (SEGMENT_STEP..=MAX_SEGMENT).contains(&segment_len) && n * segment_len <= MAX_STRIPE;
        require(
            fits && segment_len.is_multiple_of(SEGMENT_STEP),
            Rejection::Absurd("segment size"),
        )?;
        check_slots(&envelope.slots)?;
        let info = SetInfo { fingerprint: fingerprint(core), version, scheme, k, n, segment_len };
        Ok(Self { core: Core { info, set_id, bytes: core.to_vec() }, envelope, index, piece })
    }
}

/// No extension is defined, so all that may be skipped are.
fn check_extensions(bytes: &[u8]) -> Result<(), Rejection> {
    let mut fields = Fields { bytes, at: 0 };
    while fields.at < bytes.len() {
        let mut entry = || {
            let kind = fields.u16()?;
            let len = fields.u16()?;
            fields.slice(len.into()).map(|_| kind)
        };
        let kind = entry().map_err(|_| Rejection::Absurd("extension length"))?;
        require(kind & CRITICAL == 0, Rejection::Unknown(format!("extension {kind:#06x}")))?;
    }
    Ok(())
}

fn check_slots(slots: &[Slot]) -> Result<(), Rejection> {
    require(!slots.is_empty(), Rejection::Absurd("number of slots"))?;
    let mut costs = slots.iter().filter_map(Slot::costs);
    let work = costs.try_fold(0, |work, costs| costs.within_limits().then(|| work + costs.work()));
    require(work.is_some_and(|work| work <= Costs::MAX_WORK), Rejection::Absurd("passphrase cost"))
}

impl std::str::FromStr for Fingerprint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut bytes = [0; 16];
        match base16ct::mixed::decode(text.trim(), &mut bytes) {
            Ok(decoded) if decoded.len() == 16 => Ok(Self(bytes)),
            _ => Err(Error::BadText {
                reason: "a fingerprint is 32 hex digits; give all of them, as split printed it",
            }),
        }
    }
}
