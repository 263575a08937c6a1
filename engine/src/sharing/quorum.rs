//! Checks the shares that were given, and picks the `k` to use.

use subtle::ConstantTimeEq;

use super::Layout;
use crate::Error;
use crate::parallel::PerShare;

/// `k` different shares in order of index, so data fragments come before parity.
pub(super) struct Quorum<'a> {
    pub(super) indices: PerShare<usize>,
    pub(super) pieces: PerShare<&'a [u8]>,
    pub(super) fragments: PerShare<&'a [u8]>,
}

impl<'a> Quorum<'a> {
    pub(super) fn pick(
        layout: &Layout,
        shares: impl IntoIterator<Item = (usize, &'a [u8])>,
    ) -> Result<Self, Error> {
        let mut by_index: PerShare<Option<&[u8]>> = PerShare::from_elem(None, layout.threshold.n);
        for (index, bytes) in shares {
            layout.check_share(index, bytes.len())?;
            if by_index[index].replace(bytes).is_some_and(|twin| twin.ct_ne(bytes).into()) {
                return Err(Error::ConflictingShares { index });
            }
        }
        let need = layout.threshold.k;
        let mut quorum =
            Self { indices: PerShare::new(), pieces: PerShare::new(), fragments: PerShare::new() };
        for (index, bytes) in by_index
            .iter()
            .enumerate()
            .filter_map(|(index, bytes)| Some((index, (*bytes)?)))
            .take(need)
        {
            let (piece, fragment) = bytes.split_at(layout.piece_len);
            quorum.indices.push(index);
            quorum.pieces.push(piece);
            quorum.fragments.push(fragment);
        }
        match quorum.indices.len() {
            have if have < need => Err(Error::MissingShares { have, need }),
            _ => Ok(quorum),
        }
    }

    /// Fragment `index`, if it is among the chosen.
    pub(super) fn fragment(&self, index: usize) -> Option<&'a [u8]> {
        self.indices.binary_search(&index).ok().map(|position| self.fragments[position])
    }
}
