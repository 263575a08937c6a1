//! What a single share says of itself.

use super::Source;
use super::probe::Probe;
use crate::secret::on_wiped_stack;
use crate::stream::format::header::Header;
use crate::stream::format::manifest::{Geometry, Manifest};
use crate::stream::format::slots::{Lock, Slot};
use crate::stream::{Error, SetInfo};

/// What one share says of itself. Nothing here is authenticated.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShareInfo {
    /// Its set.
    pub set: SetInfo,
    /// Which share it is, from 0.
    pub index: usize,
    /// How many key files open the set.
    pub keys: usize,
    /// How many passphrases open the set.
    pub passphrases: usize,
    /// How many recipients the set is locked to.
    pub recipients: usize,
    /// Its length in bytes.
    pub size: u64,
    /// The length of the file, from its last manifest. `None` if that is damaged, or if the share was
    /// cut or extended.
    pub file_len: Option<u64>,
    pub(crate) set_id: [u8; 16],
}

/// Reads one share's header, from the end if the front is damaged, and its last manifest. Needs no key.
pub fn inspect(mut source: impl Source) -> Result<ShareInfo, Error> {
    on_wiped_stack(|| describe(&mut source))
}

fn describe(source: &mut impl Source) -> Result<ShareInfo, Error> {
    let probe = Probe::read(source);
    let Some(header) = probe.headers().next() else {
        return Err(probe
            .newer()
            .unwrap_or_else(|| Error::NoShares { faults: vec![probe.fault()] }));
    };
    let count = |kind| Lock::all(&header.envelope.slots).filter(|lock| lock.kind() == kind).count();
    Ok(ShareInfo {
        set: header.core.info,
        index: header.index,
        keys: count(Slot::KEY),
        passphrases: count(Slot::PASSPHRASE),
        recipients: count(Slot::RECIPIENT),
        size: probe.size,
        file_len: file_len(source, header, probe.size),
        set_id: header.core.set_id,
    })
}

fn file_len(source: &mut impl Source, header: &Header, size: u64) -> Option<u64> {
    let geometry = Geometry::new(&header.core);
    let data_end = size.checked_sub(header.len() as u64)?;
    let stripe = geometry.stripe_at(geometry.min_len(data_end));
    let manifest_end = geometry.segment_start(stripe);
    if manifest_end > size {
        return None;
    }
    let mut bytes = vec![0; geometry.manifest_len()];
    source.read_at(geometry.record_start(stripe), &mut bytes, manifest_end).ok()?;
    let manifest = Manifest::parse(&header.core, None, stripe, &bytes)?;
    let len = geometry.file_len(stripe, &manifest)?;
    (geometry.data_end(len) == data_end).then_some(len)
}
