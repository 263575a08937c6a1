//! Finds `k` of the given shares that open together.

use super::{Record, header};
use crate::parallel::PerShare;
use crate::sharing::{Indexed, Quorum};
use crate::{Error, Layout, Sharing};

/// The shares that are well formed, read from the places in order and only as far as needed.
struct Candidates<'a, S> {
    sharing: &'a Sharing,
    places: &'a [Option<S>],
    next_place: usize,
    /// Each one's place, and its bytes after the header.
    shares: PerShare<Indexed<'a>>,
    /// The plaintext length that each one claims.
    lengths: PerShare<usize>,
    /// For the length that was claimed last.
    layout: Option<Layout>,
    /// The first share that was passed over, and why.
    malformed: Option<(usize, &'static str)>,
}

impl<'a, S: AsRef<[u8]>> Candidates<'a, S> {
    /// Reads on until there are `count`, and says whether there are.
    #[inline(always)]
    fn reach(&mut self, count: usize) -> bool {
        while self.shares.len() < count {
            let place = self.next_place;
            let Some(given) = self.places.get(place) else { return false };
            self.next_place += 1;
            if let Some(share) = given
                && let Err(reason) = self.add(place, share.as_ref())
            {
                self.malformed.get_or_insert((place, reason));
            }
        }
        true
    }

    #[inline(always)]
    fn add(&mut self, place: usize, share: &'a [u8]) -> Result<(), &'static str> {
        let (len, bytes) = header::read(self.sharing, place, share)?;
        if layout_for(self.sharing, len, &mut self.layout)
            .is_none_or(|layout| layout.share_len(place) != bytes.len())
        {
            return Err("is not as long as its header says; fetch it again, or pass more shares");
        }
        self.shares.push((place, bytes));
        self.lengths.push(len);
        Ok(())
    }

    /// What `attempt` makes of the first `k`. `None` if they do not belong together.
    #[inline(always)]
    fn try_first<P>(
        &mut self,
        attempt: &mut impl FnMut(&Layout, Quorum<'_>) -> Result<P, Error>,
    ) -> Result<Option<P>, Error> {
        let (k, len) = (self.sharing.k(), self.lengths[0]);
        let layout = layout_for(self.sharing, len, &mut self.layout);
        let Some(layout) = layout.filter(|_| self.lengths[..k].iter().all(|&other| other == len))
        else {
            return Ok(None);
        };
        match attempt(layout, Quorum::pick(layout, &self.shares[..k], &mut None)?) {
            Err(Error::Corrupt { .. }) => Ok(None),
            result => result.map(Some),
        }
    }
}

/// Works a layout out unless it is the `last` one. `None` for a length that memory cannot hold.
#[inline(always)]
fn layout_for<'l>(
    sharing: &Sharing,
    len: usize,
    last: &'l mut Option<Layout>,
) -> Option<&'l Layout> {
    if last.as_ref().is_none_or(|layout| layout.plaintext_range().len() != len) {
        *last = sharing.layout(len).ok();
    }
    last.as_ref()
}

/// Calls `attempt` with the first `k` shares, and then without each of those in turn, until one
/// result is not [`Error::Corrupt`]. It only ever gets shares that have the sizes of its layout.
#[inline(always)]
pub(super) fn open<P>(
    sharing: &Sharing,
    places: &[Option<impl AsRef<[u8]>>],
    mut attempt: impl FnMut(&Layout, Quorum<'_>) -> Result<P, Error>,
) -> Result<Record<P>, Error> {
    let (k, n) = (sharing.k(), sharing.n());
    if places.len() != n {
        return Err(Error::WrongPlaceCount { expected: n, found: places.len() });
    }
    let mut found = Candidates {
        sharing,
        places,
        next_place: 0,
        shares: PerShare::new(),
        lengths: PerShare::new(),
        layout: None,
        malformed: None,
    };
    if !found.reach(k) {
        return Err(match found.malformed {
            Some((index, reason)) => Error::BadShare { index, reason },
            None => Error::MissingShares { have: found.shares.len(), need: k },
        });
    }
    let mut untried = (0..k).rev();
    loop {
        if let Some(plaintext) = found.try_first(&mut attempt)? {
            let left_out = found.shares.get(k).map(|&(place, _)| place);
            let bad_share = found.malformed.map(|(place, _)| place).or(left_out);
            return Ok(Record { plaintext, bad_share });
        }
        let Some(next) = untried.next().filter(|_| found.reach(k + 1)) else {
            return Err(Error::Corrupt { scheme: sharing.scheme() });
        };
        // The one that is left out stands last. Going backwards keeps the others in order.
        found.shares.swap(next, k);
        found.lengths.swap(next, k);
    }
}
