//! Finds `k` of the given shares that open together.

use super::{Record, header};
use crate::parallel::PerShare;
use crate::sharing::{Indexed, Quorum};
use crate::{Error, Layout, Sharing};

/// A share whose header fits its place, and whose size fits its header.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    place: usize,
    plaintext_len: usize,
    bytes: &'a [u8],
}

/// Goes through the places in order, and only as far as it is asked to.
struct Sites<'a, S> {
    sharing: &'a Sharing,
    places: std::iter::Enumerate<std::slice::Iter<'a, Option<S>>>,
    /// The first share that was passed over, and why.
    malformed: Option<(usize, &'static str)>,
}

impl<'a, S: AsRef<[u8]>> Iterator for Sites<'a, S> {
    type Item = Candidate<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Candidate<'a>> {
        for (place, share) in &mut self.places {
            match share.as_ref().map(|share| check(self.sharing, place, share.as_ref())) {
                Some(Ok(candidate)) => return Some(candidate),
                Some(Err(reason)) => _ = self.malformed.get_or_insert((place, reason)),
                None => {}
            }
        }
        None
    }
}

#[inline(always)]
fn check<'a>(
    sharing: &Sharing,
    place: usize,
    share: &'a [u8],
) -> Result<Candidate<'a>, &'static str> {
    let (plaintext_len, bytes) = header::read(sharing, place, share)?;
    match sharing.layout(plaintext_len) {
        Ok(layout) if layout.share_len(place) == bytes.len() => {
            Ok(Candidate { place, plaintext_len, bytes })
        }
        _ => Err("is not as long as its header says; fetch it again, or pass more shares"),
    }
}

/// Calls `attempt` with the first `k` shares, and then without each of those in turn, until one
/// result is not [`Error::Corrupt`]. It only ever gets shares that have the sizes of its layout.
#[inline(always)]
pub(super) fn open<P>(
    sharing: &Sharing,
    shares: &[Option<impl AsRef<[u8]>>],
    mut attempt: impl FnMut(&Layout, Quorum<'_>) -> Result<P, Error>,
) -> Result<Record<P>, Error> {
    let (k, n) = (sharing.k(), sharing.n());
    if shares.len() != n {
        return Err(Error::WrongPlaceCount { expected: n, found: shares.len() });
    }
    let mut sites = Sites { sharing, places: shares.iter().enumerate(), malformed: None };
    let mut candidates: PerShare<Candidate<'_>> = sites.by_ref().take(k).collect();
    if candidates.len() < k {
        return Err(match sites.malformed {
            Some((index, reason)) => Error::BadShare { index, reason },
            None => Error::MissingShares { have: candidates.len(), need: k },
        });
    }
    let corrupt = Error::Corrupt { scheme: sharing.scheme() };
    for skipped in [k].into_iter().chain(0..k) {
        if skipped == 0 {
            let Some(spare) = sites.next() else { break };
            candidates.push(spare);
        }
        let used = candidates.iter().enumerate().filter(|(at, _)| *at != skipped).map(|(_, it)| it);
        let plaintext_len = candidates[usize::from(skipped == 0)].plaintext_len;
        if used.clone().any(|share| share.plaintext_len != plaintext_len) {
            continue;
        }
        let given: PerShare<Indexed<'_>> = used.map(|share| (share.place, share.bytes)).collect();
        let layout = sharing.layout(plaintext_len)?;
        match attempt(&layout, Quorum::pick(&layout, &given, &mut None)?) {
            Err(Error::Corrupt { .. }) => {}
            result => {
                let left_out = candidates.get(skipped).map(|share| share.place);
                let bad_share = sites.malformed.map(|(place, _)| place).or(left_out);
                return result.map(|plaintext| Record { plaintext, bad_share });
            }
        }
    }
    Err(corrupt)
}
