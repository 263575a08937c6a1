//! From a plaintext to pieces and fragments, wherever those lie.

use std::ops::Range;
use std::sync::OnceLock;

use super::margins::{Margins, Parts, overlap};
use super::{Keying, Layout, Sharing};
use crate::Error;
use crate::disperse::CodingMatrix;
use crate::kernel::{Io, Output, take_front, wipe};
use crate::parallel::{self, Cost, Parity, PerShare, Span};
use crate::scheme::{Body, Kernels, Secret};
use crate::secret::{Depth, Scratch, fill_random};

/// Where the random bytes come from.
#[derive(Clone, Copy)]
pub(crate) enum Coins<'a> {
    System,
    /// The scheme's own are given, and the masks are drawn.
    MasksOnly(&'a [u8]),
    /// All of them, in the order in which they would be drawn.
    Given(&'a [u8]),
}

/// The two parts of each of the `n` shares.
#[derive(Default)]
struct Targets<'a> {
    pieces: PerShare<&'a mut [u8]>,
    fragments: PerShare<Output<'a>>,
}

impl Sharing {
    #[inline(always)]
    pub(super) fn seal_into<'a>(
        &self,
        keying: Keying<'_>,
        coins: Coins<'_>,
        plaintext: &[u8],
        shares: impl ExactSizeIterator<Item: Into<Output<'a>>>,
    ) -> Result<(), Error> {
        let layout = self.layout(plaintext.len())?;
        self.seal_behind(&layout, keying, coins, plaintext, shares.map(Into::into), |_| [])
    }

    /// Fills each of the buffers with the `header` for its index, and then its share. After an error
    /// they are untouched, since they may hold the only shares of an older text.
    pub(crate) fn seal_behind<'a, const HEADER: usize>(
        &self,
        layout: &Layout,
        keying: Keying<'_>,
        coins: Coins<'_>,
        plaintext: &[u8],
        shares: impl ExactSizeIterator<Item = Output<'a>>,
        header: impl Fn(usize) -> [u8; HEADER],
    ) -> Result<(), Error> {
        if shares.len() != self.n() {
            return Err(Error::WrongBufferCount { expected: self.n(), found: shares.len() });
        }
        let mut headers = PerShare::new();
        let mut targets = Targets::default();
        for (index, mut share) in shares.enumerate() {
            let (expected, found) = (HEADER + layout.share_len(index), share.len());
            if found != expected {
                return Err(Error::WrongShareSize { index, expected, found });
            }
            if HEADER > 0 {
                headers.push(share.take_front(HEADER).into_bytes());
            }
            targets.pieces.push(share.take_front(layout.piece_len).into_bytes());
            targets.fragments.push(share);
        }
        self.seal(layout, keying, coins, Some(plaintext), &mut targets)?;
        for (index, place) in headers.iter_mut().enumerate() {
            place.copy_from_slice(&header(index));
        }
        Ok(())
    }

    pub(super) fn seal_in_place(
        &self,
        keying: Keying<'_>,
        coins: Coins<'_>,
        buffer: &mut [u8],
        plaintext_len: usize,
    ) -> Result<(), Error> {
        let layout = self.layout(plaintext_len)?;
        layout.check_in_place(buffer)?;
        let (mut body, mut pieces) = buffer.split_at_mut(layout.pieces_start());
        let mut targets = Targets::default();
        for len in layout.fragment_lens() {
            targets.pieces.push(take_front(&mut pieces, layout.piece_len));
            targets.fragments.push(take_front(&mut body, len).into());
        }
        // What no fragment covers is the plaintext of `pss`, and otherwise nothing.
        let outside = (self.scheme.definition().secret == Secret::Plaintext).then_some(&*body);
        self.seal(&layout, keying, coins, outside, &mut targets)?;
        wipe(body);
        Ok(())
    }

    /// `plaintext` is `None` if it lies in the fragments already. After an error it is untouched.
    fn seal(
        &self,
        layout: &Layout,
        keying: Keying<'_>,
        coins: Coins<'_>,
        plaintext: Option<&[u8]>,
        Targets { pieces, fragments }: &mut Targets<'_>,
    ) -> Result<(), Error> {
        let definition = self.scheme.definition();
        let expected = definition.coins + (self.threshold.k - 1) * layout.piece_len;
        if let Coins::Given(given) = coins
            && given.len() != expected
        {
            return Err(Error::WrongCoinCount { expected, found: given.len() });
        }
        if let (Secret::Plaintext, Some(plaintext)) = (definition.secret, plaintext) {
            return self.on_wiped_stack(plaintext.len(), Depth::OwnKernels, || {
                self.deal_plaintext(coins, plaintext, pieces)
            });
        }
        // One request to the system for everything: it is much of a short call's time.
        let mut drawn = Scratch::new(expected);
        match coins {
            Coins::System => fill_random(&mut drawn)?,
            Coins::MasksOnly(own) => {
                drawn[..own.len()].copy_from_slice(own);
                fill_random(&mut drawn[own.len()..])?;
            }
            Coins::Given(given) => drawn.copy_from_slice(given),
        }
        let (own, masks) = drawn.split_at(definition.coins);
        let early = self.early_parity(layout);
        let shallow = if early.is_empty() { Depth::Scheme } else { Depth::OwnKernels };
        let mut transform = |data: &mut [Output<'_>], parity: Option<&mut Parity<'_>>| {
            self.with_body(layout, keying, plaintext, data, parity, |body| {
                // Nothing so far worked on a secret, and the shorter the stack that does, the less
                // there is to wipe.
                self.on_wiped_stack(layout.plaintext_len, shallow, || {
                    self.threshold.deal(self.cpu, &own[..layout.piece_len], masks, pieces);
                    (definition.seal)(body, own);
                });
            });
        };
        let (data, parity) = fragments.split_at_mut(self.threshold.k);
        if early.is_empty() {
            transform(data, None);
        } else {
            self.with_parity(layout, early.clone(), data, parity, &mut transform);
        }
        if layout.parity_len > 0 {
            self.add_late_parity(layout, early, data, parity);
        }
        Ok(())
    }

    /// The columns whose parity follows right behind the scheme's pass, while they are in cache. A
    /// short text stays there anyway.
    #[inline(always)]
    fn early_parity(&self, layout: &Layout) -> Range<usize> {
        let follows = layout.parity_len > 0
            && layout.plaintext_len > self.tuning.cached_chunk
            && self.scheme.definition().kernels != Kernels::Aegis;
        if follows { layout.bulk_columns() } else { 0..0 }
    }

    /// Has `work` write the body into the data fragments, as the picture in this module's parent shows.
    ///
    /// It puts the plaintext's last bytes and their padding into the margins, lets `work` transform
    /// the bulk and the margins as one text, and copies the margins into the fragments.
    #[inline(always)]
    fn with_body(
        &self,
        layout: &Layout,
        Keying { key, context }: Keying<'_>,
        plaintext: Option<&[u8]>,
        data: &mut [Output<'_>],
        parity: Option<&mut Parity<'_>>,
        work: impl FnOnce(&mut Body<'_, '_>),
    ) {
        let mut margins = Margins::new(layout);
        if layout.shape.padded > 0 {
            let rest = layout.plaintext_len - layout.shape.bulk;
            match plaintext {
                Some(plaintext) => {
                    margins.parts().padded[..rest].copy_from_slice(&plaintext[layout.shape.bulk..])
                }
                None => (data.iter_mut().zip(layout.fragments.ranges()))
                    .for_each(|(fragment, range)| margins.gather(range.start, fragment.bytes())),
            }
            margins.parts().padded[rest..].fill(0);
        }
        {
            let Parts { head, padded, trailer } = margins.parts();
            let mut text = Span::new(self.cpu, self.tuning);
            for (fragment, range) in data.iter_mut().zip(layout.fragments.ranges()) {
                let (here, there) = overlap(&range, &layout.bulk());
                let mut rest = fragment.reborrow();
                if here.start > 0 {
                    // The head comes first in a new buffer, though its bytes are known last.
                    rest.take_front(here.start).bytes();
                }
                let input = plaintext.map(|plaintext| &plaintext[there]);
                text.push(Io::new(input, rest.take_front(here.len())));
            }
            if !padded.is_empty() {
                text.push(Io::in_place(padded));
            }
            if let Some(parity) = parity {
                text.keep_parity(parity);
            }
            work(&mut Body { cpu: self.cpu, key, context, head, text: &mut text, trailer });
        }
        if !margins.is_empty() {
            let mut start = 0;
            for fragment in data {
                margins.scatter(start, fragment.bytes());
                start += fragment.len();
            }
        }
    }

    /// Has `transform` fill the data fragments, and with them the parity of these columns.
    #[inline(never)]
    fn with_parity(
        &self,
        layout: &Layout,
        columns: Range<usize>,
        data: &mut [Output<'_>],
        parity: &mut [Output<'_>],
        transform: &mut dyn FnMut(&mut [Output<'_>], Option<&mut Parity<'_>>),
    ) {
        let coding = CodingMatrix::parity(self.cpu, self.k(), self.n());
        let start = |range: Range<usize>| range.start + columns.start - layout.shape.head;
        let starts: PerShare<_> = layout.fragments.ranges().map(start).collect();
        let rows = parity.iter_mut().map(|row| &mut row.bytes()[columns.clone()]).collect();
        transform(data, Some(&mut Parity { matrix: coding.matrix(), starts: &starts, rows }));
    }

    /// Computes the parity of all columns but those that are `done`.
    #[inline(never)]
    fn add_late_parity(
        &self,
        layout: &Layout,
        done: Range<usize>,
        data: &mut [Output<'_>],
        parity: &mut [Output<'_>],
    ) {
        let coding = CodingMatrix::parity(self.cpu, self.k(), self.n());
        let data: PerShare<&[u8]> = data.iter_mut().map(|fragment| &*fragment.bytes()).collect();
        let common = layout.fragments.shortest();
        for columns in [0..done.start, done.end..common] {
            if !columns.is_empty() {
                let mut rows: PerShare<&mut [u8]> =
                    parity.iter_mut().map(|row| &mut row.bytes()[columns.clone()]).collect();
                coding.apply(self.tuning, &data, columns.start, &mut rows);
            }
        }
        coding.apply_ragged(&data, common..layout.parity_len, |row, column, bytes| {
            parity[row].bytes()[column..][..bytes.len()].copy_from_slice(bytes);
        });
    }

    /// Secret-shares a whole plaintext a tile at a time, so that the masks need little memory.
    #[inline(never)]
    fn deal_plaintext(
        &self,
        coins: Coins<'_>,
        plaintext: &[u8],
        pieces: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        let (k, failure) = (self.threshold.k, OnceLock::new());
        parallel::for_columns(self.tuning, Cost::RANDOM, k, pieces, |columns, pieces| {
            let mut masks = Scratch::new((k - 1) * columns.len());
            if let Coins::Given(given) = coins {
                for index in 0..k - 1 {
                    let mask = &given[index * plaintext.len()..][columns.clone()];
                    masks[index * mask.len()..][..mask.len()].copy_from_slice(mask);
                }
            } else if let Err(error) = fill_random(&mut masks) {
                failure.get_or_init(|| error);
                return;
            }
            self.threshold.deal(self.cpu, &plaintext[columns], &masks, pieces);
        });
        failure.into_inner().map_or(Ok(()), Err)
    }
}
