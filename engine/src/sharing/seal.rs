//! From a plaintext to pieces and fragments, wherever those lie.

use std::sync::OnceLock;

use super::margins::{Margins, Parts, overlap};
use super::{Layout, Sharing};
use crate::Error;
use crate::disperse::{Recipe, Threshold};
use crate::kernel::{BLOCK, Io, take_front, wipe};
use crate::parallel::{self, Cost, Parity, PerShare, Span};
use crate::scheme::{Body, Secret};
use crate::secret::{Scratch, fill_random, on_wiped_stack_for};

/// Where the random bytes come from.
#[derive(Clone, Copy)]
pub(super) enum Coins<'a> {
    System,
    /// The scheme's own are given, and the masks are drawn.
    MasksOnly(&'a [u8]),
    /// All of them, in the order in which they would be drawn.
    Given(&'a [u8]),
}

/// The two parts of each of the `n` shares.
struct Targets<'a> {
    pieces: PerShare<&'a mut [u8]>,
    fragments: PerShare<&'a mut [u8]>,
}

impl Sharing {
    pub(super) fn seal_into(
        &self,
        key: &[u8; BLOCK],
        coins: Coins<'_>,
        plaintext: &[u8],
        shares: &mut dyn ExactSizeIterator<Item = &mut [u8]>,
    ) -> Result<(), Error> {
        if shares.len() != self.n() {
            return Err(Error::WrongBufferCount { expected: self.n(), found: shares.len() });
        }
        let layout = self.layout(plaintext.len())?;
        let mut targets = Targets {
            pieces: PerShare::with_capacity(self.n()),
            fragments: PerShare::with_capacity(self.n()),
        };
        for (index, mut share) in shares.enumerate() {
            layout.check_share(index, share.len())?;
            targets.pieces.push(take_front(&mut share, layout.piece_len));
            targets.fragments.push(share);
        }
        on_wiped_stack_for(self.backend(), || {
            self.seal(&layout, key, coins, Some(plaintext), &mut targets)
        })
    }

    pub(super) fn seal_in_place(
        &self,
        key: &[u8; BLOCK],
        coins: Coins<'_>,
        buffer: &mut [u8],
        plaintext_len: usize,
    ) -> Result<(), Error> {
        let layout = self.layout(plaintext_len)?;
        layout.check_in_place(buffer)?;
        let (mut body, mut pieces) = buffer.split_at_mut(layout.pieces_start());
        let mut targets = Targets {
            pieces: (0..self.n()).map(|_| take_front(&mut pieces, layout.piece_len)).collect(),
            fragments: layout.fragment_lens().map(|len| take_front(&mut body, len)).collect(),
        };
        // What no fragment covers is the plaintext of `pss`, and otherwise nothing.
        let outside = (self.scheme.definition().secret == Secret::Plaintext).then_some(&*body);
        on_wiped_stack_for(self.backend(), || {
            self.seal(&layout, key, coins, outside, &mut targets)
        })?;
        wipe(body);
        Ok(())
    }

    /// `plaintext` is `None` if it lies in the fragments already. After an error it is untouched.
    fn seal(
        &self,
        layout: &Layout,
        key: &[u8; BLOCK],
        coins: Coins<'_>,
        plaintext: Option<&[u8]>,
        targets: &mut Targets<'_>,
    ) -> Result<(), Error> {
        let definition = self.scheme.definition();
        let expected = definition.coins + (self.threshold.k - 1) * layout.piece_len;
        if let Coins::Given(given) = coins
            && given.len() != expected
        {
            return Err(Error::WrongCoinCount { expected, found: given.len() });
        }
        if let (Secret::Plaintext, Some(plaintext)) = (definition.secret, plaintext) {
            return self.deal_plaintext(coins, plaintext, &mut targets.pieces);
        }
        // One request to the system for everything: it is most of a small call's time.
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
        self.threshold.deal(self.cpu, &own[..layout.piece_len], masks, &mut targets.pieces);
        self.seal_body(layout, key, own, plaintext, &mut targets.fragments);
        Ok(())
    }

    fn seal_body(
        &self,
        layout: &Layout,
        key: &[u8; BLOCK],
        coins: &[u8],
        plaintext: Option<&[u8]>,
        fragments: &mut [&mut [u8]],
    ) {
        let Threshold { k, n } = self.threshold;
        let (data, parity) = fragments.split_at_mut(k);
        let ranges: PerShare<_> = layout.fragments.ranges().collect();
        let mut margins = Margins::new(layout);
        if layout.shape.padded > 0 {
            let rest = layout.plaintext_len - layout.shape.bulk;
            match plaintext {
                Some(plaintext) => {
                    margins.parts().padded[..rest].copy_from_slice(&plaintext[layout.shape.bulk..])
                }
                None => data
                    .iter()
                    .zip(&ranges)
                    .for_each(|(bytes, range)| margins.gather(range.start, bytes)),
            }
            margins.parts().padded[rest..].fill(0);
        }
        let recipe = (k < n).then(|| Recipe::parity(self.cpu, k, n));
        let core = if k < n { layout.core_columns() } else { 0..0 };
        {
            let Parts { head, padded, trailer } = margins.parts();
            let mut text = Span::new(self.cpu, self.tuning, k + 1);
            for (fragment, range) in data.iter_mut().zip(&ranges) {
                let (here, there) = overlap(range, &layout.bulk());
                text.push(Io::new(
                    plaintext.map(|plaintext| &plaintext[there]),
                    &mut fragment[here],
                ));
            }
            text.push(Io::in_place(padded));
            if let Some(recipe) = recipe.as_ref().filter(|_| !core.is_empty()) {
                text.keep_parity(Parity {
                    matrix: recipe.matrix(),
                    starts: ranges
                        .iter()
                        .map(|range| range.start + core.start - layout.shape.head)
                        .collect(),
                    rows: parity.iter_mut().map(|row| &mut row[core.clone()]).collect(),
                });
            }
            (self.scheme.definition().seal)(
                &mut Body { cpu: self.cpu, key, head, text: &mut text, trailer },
                coins,
            );
        }
        for (fragment, range) in data.iter_mut().zip(&ranges) {
            margins.scatter(range.start, fragment);
        }
        if let Some(recipe) = recipe {
            let data: PerShare<&[u8]> = data.iter().map(|fragment| &**fragment).collect();
            for columns in [0..core.start, core.end..layout.parity_len] {
                recipe.apply_ragged(&data, columns, |row, column, bytes| {
                    parity[row][column..][..bytes.len()].copy_from_slice(bytes);
                });
            }
        }
    }

    /// Secret-shares a whole plaintext a tile at a time, so that the masks need little memory.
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
