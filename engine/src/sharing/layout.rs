//! The sizes and positions of everything in one sharing of one plaintext.

use std::ops::Range;

use super::Sharing;
use crate::disperse::{Fragments, Threshold};
use crate::kernel::BLOCK;
use crate::scheme::{Secret, Shape};
use crate::{Error, Scheme};

/// Room for any scheme's head, padding, trailer and pieces, in each share.
const MAX_OVERHEAD: usize = 1 << 16;
/// No scheme's tags grow faster than one byte for so many of text.
const TEXT_FOR_A_TAG_BYTE: usize = 4096;

/// How long each share of a plaintext is, and where it lies in an in-place buffer.
///
/// A share is its piece of the secret followed by its fragment of the body. Methods that take an
/// index give zero or an empty range for one that is `n` or more.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(super) scheme: Scheme,
    pub(super) threshold: Threshold,
    pub(super) plaintext_len: usize,
    pub(super) shape: Shape,
    pub(super) fragments: Fragments,
    pub(super) piece_len: usize,
    pub(super) parity_len: usize,
}

impl Layout {
    #[inline(always)]
    pub(super) fn new(sharing: &Sharing, plaintext_len: usize) -> Result<Self, Error> {
        let Sharing { scheme, threshold, .. } = *sharing;
        let definition = scheme.definition();
        let copies = match definition.secret {
            Secret::Plaintext => threshold.n + 1,
            _ if threshold.k == threshold.n => 1,
            _ => threshold.n.div_ceil(threshold.k),
        };
        let bound = plaintext_len
            .checked_add(plaintext_len / TEXT_FOR_A_TAG_BYTE)
            .and_then(|len| len.checked_mul(copies))
            .and_then(|len| len.checked_add(threshold.n * MAX_OVERHEAD));
        if bound.is_none_or(|bound| isize::try_from(bound).is_err()) {
            return Err(Error::TooLong { len: plaintext_len });
        }
        let shape = (definition.shape)(plaintext_len, threshold.n);
        let fragments =
            Fragments::new(shape.body_len(), threshold.k, sharing.weights_before.clone());
        let piece_len = match definition.secret {
            Secret::Nothing => 0,
            Secret::Coins => definition.coins,
            Secret::Plaintext => plaintext_len,
        };
        let parity_len = if threshold.k < threshold.n { fragments.longest() } else { 0 };
        Ok(Self { scheme, threshold, plaintext_len, shape, fragments, piece_len, parity_len })
    }

    /// The length of share `index`.
    #[inline(always)]
    pub fn share_len(&self, index: usize) -> usize {
        let piece_len = if index < self.threshold.n { self.piece_len } else { 0 };
        piece_len + self.fragment_range(index).len()
    }

    /// The length of all shares together.
    pub fn stored_len(&self) -> usize {
        let Threshold { k, n } = self.threshold;
        self.fragments.body_len() + (n - k) * self.parity_len + n * self.piece_len
    }

    /// The length of the buffer for [`Sharing::share_in_place`].
    pub fn in_place_len(&self) -> usize {
        self.pieces_start() + self.threshold.n * self.piece_len
    }

    /// Where the plaintext lies in an in-place buffer.
    #[inline]
    pub fn plaintext_range(&self) -> Range<usize> {
        self.shape.head..self.shape.head + self.plaintext_len
    }

    /// Where the first part of share `index` lies in an in-place buffer.
    pub fn piece_range(&self, index: usize) -> Range<usize> {
        if index >= self.threshold.n {
            return 0..0;
        }
        let start = self.pieces_start() + index * self.piece_len;
        start..start + self.piece_len
    }

    /// Where the second part of share `index` lies in an in-place buffer.
    #[inline(always)]
    pub fn fragment_range(&self, index: usize) -> Range<usize> {
        let Threshold { k, n } = self.threshold;
        if index < k {
            return self.fragments.range(index);
        }
        if index >= n {
            return 0..0;
        }
        let start = self.fragments.body_len() + (index - k) * self.parity_len;
        start..start + self.parity_len
    }

    pub(super) fn pieces_start(&self) -> usize {
        let Threshold { k, n } = self.threshold;
        // Only `pss` has a body that is shorter than its plaintext.
        (self.fragments.body_len() + (n - k) * self.parity_len).max(self.plaintext_len)
    }

    /// The length of every fragment, parity included.
    pub(super) fn fragment_lens(&self) -> impl Iterator<Item = usize> {
        let parity = std::iter::repeat_n(self.parity_len, self.threshold.n - self.threshold.k);
        self.fragments.ranges().map(|range| range.len()).chain(parity)
    }

    /// Where the bulk lies in the body.
    pub(super) fn bulk(&self) -> Range<usize> {
        self.shape.head..self.shape.head + self.shape.bulk
    }

    /// Columns that hold nothing but bulk in every data fragment: all but a few, of a large body.
    pub(super) fn bulk_columns(&self) -> Range<usize> {
        let end = self.fragments.shortest().saturating_sub(self.shape.padded + self.shape.trailer);
        let end = end - end % BLOCK;
        self.shape.head.min(end)..end
    }

    pub(crate) fn check_index(&self, index: usize) -> Result<(), Error> {
        let n = self.threshold.n;
        if index < n { Ok(()) } else { Err(Error::BadIndex { index, n }) }
    }

    #[inline(always)]
    pub(super) fn check_share(&self, index: usize, found: usize) -> Result<(), Error> {
        self.check_index(index)?;
        let expected = self.piece_len + self.fragment_range(index).len();
        if found == expected {
            Ok(())
        } else {
            Err(Error::WrongShareSize { index, expected, found })
        }
    }

    pub(super) fn check_in_place(&self, buffer: &[u8]) -> Result<(), Error> {
        let (expected, found) = (self.in_place_len(), buffer.len());
        if found == expected { Ok(()) } else { Err(Error::WrongBufferSize { expected, found }) }
    }
}
