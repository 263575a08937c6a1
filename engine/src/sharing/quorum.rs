//! Checks the shares that were given, and picks the `k` to use.

use subtle::ConstantTimeEq;

use super::Layout;
use crate::parallel::PerShare;
use crate::{Error, declassify};

/// A share's index and bytes.
pub(crate) type Indexed<'a> = (usize, &'a [u8]);

/// `k` different shares in order of index, so data fragments come before parity.
#[derive(Clone, Copy)]
pub(crate) struct Quorum<'a> {
    shares: &'a [Indexed<'a>],
    piece_len: usize,
}

impl<'a> Quorum<'a> {
    /// Shares that come in order are used as they lie. Others are sorted into `spare`.
    #[inline(always)]
    pub(crate) fn pick<'s: 'a>(
        layout: &Layout,
        given: &'a [Indexed<'s>],
        spare: &'a mut Option<PerShare<Indexed<'s>>>,
    ) -> Result<Self, Error> {
        given.iter().try_for_each(|&(index, bytes)| layout.check_share(index, bytes.len()))?;
        let is_in_order = given.is_sorted_by(|one, next| one.0 < next.0);
        let shares = if is_in_order { given } else { spare.insert(sort(given)?) };
        let (have, need) = (shares.len(), layout.threshold.k);
        match shares.get(..need) {
            Some(shares) => Ok(Self { shares, piece_len: layout.piece_len }),
            None => Err(Error::MissingShares { have, need }),
        }
    }

    /// Whether parity has to stand in for a data fragment.
    #[inline]
    pub(super) fn lacks_data(self) -> bool {
        self.shares.last().is_some_and(|&(index, _)| index >= self.shares.len())
    }

    #[inline]
    pub(super) fn indices(self) -> impl Iterator<Item = usize> + Clone {
        self.shares.iter().map(|&(index, _)| index)
    }

    #[inline]
    pub(super) fn pieces(self) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.shares.iter().map(move |(_, bytes)| &bytes[..self.piece_len])
    }

    #[inline]
    pub(super) fn fragments(self) -> impl Iterator<Item = &'a [u8]> {
        self.shares.iter().map(move |(_, bytes)| &bytes[self.piece_len..])
    }

    /// The `k` data fragments, with `None` for each that is lost.
    #[inline]
    pub(super) fn data(self) -> impl Iterator<Item = Option<&'a [u8]>> {
        let mut chosen = self.shares.iter().peekable();
        (0..self.shares.len()).map(move |index| {
            chosen.next_if(|share| share.0 == index).map(|(_, bytes)| &bytes[self.piece_len..])
        })
    }
}

/// By index, and with two copies of a share as one.
#[inline(never)]
fn sort<'s>(given: &[Indexed<'s>]) -> Result<PerShare<Indexed<'s>>, Error> {
    let mut sorted = PerShare::from_slice(given);
    sorted.sort_unstable_by_key(|&(index, _)| index);
    let conflicts = |pair: &&[Indexed<'_>]| {
        pair[0].0 == pair[1].0 && declassify::verdict(pair[0].1.ct_ne(pair[1].1).into())
    };
    if let Some(pair) = sorted.windows(2).find(conflicts) {
        return Err(Error::ConflictingShares { index: pair[0].0 });
    }
    sorted.dedup_by_key(|&mut (index, _)| index);
    Ok(sorted)
}
