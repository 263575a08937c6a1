//! From pieces and fragments back to the plaintext, or to a lost share.

use subtle::{Choice, ConstantTimeEq};

use super::margins::{Margins, Parts, overlap};
use super::quorum::Quorum;
use super::{Layout, Sharing};
use crate::Error;
use crate::disperse::Recipe;
use crate::kernel::{BLOCK, Io, take_front, wipe};
use crate::parallel::{self, Cost, PerShare, Span};
use crate::scheme::{Body, Secret};
use crate::secret::Scratch;

impl Sharing {
    /// Fills `plaintext`, or zeroes it after an error. Returns the scheme's coins.
    pub(super) fn open(
        &self,
        layout: &Layout,
        key: &[u8; BLOCK],
        quorum: &Quorum<'_>,
        plaintext: &mut [u8],
    ) -> Result<Scratch, Error> {
        let mut coins = self.combine(&quorum.indices, &quorum.pieces, plaintext);
        let mut margins = Margins::new(layout);
        let bulk = &mut plaintext[..layout.shape.bulk];
        if quorum.indices.last() >= Some(&self.threshold.k) {
            self.recover_lost(layout, quorum, bulk, &mut margins);
        }
        let ranges: PerShare<_> = layout.fragments.ranges().collect();
        let mut inputs = PerShare::new();
        for (index, range) in ranges.iter().enumerate() {
            let fragment = quorum.fragment(index);
            fragment.inspect(|bytes| margins.gather(range.start, bytes));
            let (here, _) = overlap(range, &layout.bulk());
            inputs.push((here.len(), fragment.map(|bytes| &bytes[here])));
        }
        let sound = {
            let Parts { head, padded, trailer } = margins.parts();
            let mut text = Span::new(self.cpu, self.tuning, inputs.len() + 1);
            let mut rest = bulk;
            for &(len, input) in &inputs {
                text.push(Io::new(input, take_front(&mut rest, len)));
            }
            text.push(Io::in_place(padded));
            (self.scheme.definition().open)(
                &mut Body { cpu: self.cpu, key, head, text: &mut text, trailer },
                &mut coins,
            )
        };
        if !bool::from(sound & padding_is_zero(layout, &mut margins)) {
            wipe(plaintext);
            return Err(Error::Corrupt { scheme: self.scheme });
        }
        append_partial_block(layout, &mut margins, plaintext);
        Ok(coins)
    }

    /// After an error the buffer holds its shares again, so that a wrong key loses nothing.
    pub(super) fn open_in_place(
        &self,
        layout: &Layout,
        key: &[u8; BLOCK],
        buffer: &mut [u8],
    ) -> Result<(), Error> {
        let definition = self.scheme.definition();
        let (body, pieces) = buffer.split_at_mut(layout.pieces_start());
        let indices: PerShare<usize> = (0..self.threshold.k).collect();
        let piece = |index: &usize| &pieces[index * layout.piece_len..][..layout.piece_len];
        let pieces: PerShare<&[u8]> = indices.iter().map(piece).collect();
        let mut coins = self.combine(&indices, &pieces, &mut body[layout.plaintext_range()]);
        let mut margins = Margins::new(layout);
        margins.gather(0, body);
        let mut transform = |margins: &mut Margins, step: &mut dyn FnMut(&mut Body<'_, '_>)| {
            let Parts { head, padded, trailer } = margins.parts();
            let mut text = Span::new(self.cpu, self.tuning, 2);
            text.push(Io::in_place(&mut body[layout.bulk()]));
            text.push(Io::in_place(padded));
            step(&mut Body { cpu: self.cpu, key, head, text: &mut text, trailer });
        };
        let mut sound = Choice::from(0);
        transform(&mut margins, &mut |body| sound = (definition.open)(body, &mut coins));
        if !bool::from(sound & padding_is_zero(layout, &mut margins)) {
            transform(&mut margins, &mut |body| (definition.seal)(body, &coins));
            return Err(Error::Corrupt { scheme: self.scheme });
        }
        append_partial_block(layout, &mut margins, &mut body[layout.plaintext_range()]);
        Ok(())
    }

    /// Recovers the secret into the coins that it returns, or for `pss` into the plaintext.
    fn combine(&self, indices: &[usize], pieces: &[&[u8]], plaintext: &mut [u8]) -> Scratch {
        let definition = self.scheme.definition();
        let mut coins = Scratch::new(definition.coins);
        match definition.secret {
            Secret::Nothing => {}
            Secret::Coins => self.threshold.combine(self.cpu, indices, pieces, &mut coins),
            Secret::Plaintext => {
                parallel::for_columns(
                    self.tuning,
                    Cost::XOR,
                    pieces.len(),
                    &mut [plaintext],
                    |columns, tile| {
                        let pieces: PerShare<&[u8]> =
                            pieces.iter().map(|piece| &piece[columns.clone()]).collect();
                        self.threshold.combine(self.cpu, indices, &pieces, tile[0]);
                    },
                );
            }
        }
        coins
    }

    /// Puts the lost data fragments, still transformed, where their plaintext will be.
    fn recover_lost(
        &self,
        layout: &Layout,
        quorum: &Quorum<'_>,
        bulk: &mut [u8],
        margins: &mut Margins,
    ) {
        let lost: PerShare<usize> =
            (0..self.threshold.k).filter(|&index| quorum.fragment(index).is_none()).collect();
        let recipe = Recipe::recover(self.cpu, &quorum.indices, &lost);
        let core = layout.core_columns();
        for columns in [0..core.start, core.end..layout.parity_len] {
            recipe.apply_ragged(&quorum.fragments, columns, |position, column, bytes| {
                let fragment = layout.fragments.range(lost[position]);
                let start = fragment.end.min(fragment.start + column);
                let window = start..fragment.end.min(start + bytes.len());
                let (here, there) = overlap(&window, &layout.bulk());
                bulk[there].copy_from_slice(&bytes[here]);
                margins.gather(start, &bytes[..window.len()]);
            });
        }
        if core.is_empty() {
            return;
        }
        let (mut rest, mut taken) = (bulk, 0);
        let mut outputs = PerShare::new();
        for &index in &lost {
            let start = layout.fragments.range(index).start + core.start - layout.shape.head;
            take_front(&mut rest, start - taken);
            outputs.push(take_front(&mut rest, core.len()));
            taken = start + core.len();
        }
        recipe.apply(self.tuning, &quorum.fragments, core.start, &mut outputs);
    }

    /// Fills `share` with share `index`, which is not in the quorum.
    pub(super) fn regrow(
        &self,
        layout: &Layout,
        quorum: &Quorum<'_>,
        index: usize,
        share: &mut [u8],
    ) {
        let (piece, fragment) = share.split_at_mut(layout.piece_len);
        self.threshold.rebuild(self.cpu, &quorum.indices, &quorum.pieces, index, piece);
        let recipe = Recipe::recover(self.cpu, &quorum.indices, &[index]);
        let common = layout.fragments.shortest();
        recipe.apply(self.tuning, &quorum.fragments, 0, &mut [&mut fragment[..common]]);
        recipe.apply_ragged(&quorum.fragments, common..fragment.len(), |_, column, bytes| {
            fragment[column..][..bytes.len()].copy_from_slice(bytes);
        });
    }
}

fn padding_is_zero(layout: &Layout, margins: &mut Margins) -> Choice {
    let padding = margins.parts().padded.iter().skip(layout.plaintext_len - layout.shape.bulk);
    padding.fold(0, |bits, byte| bits | byte).ct_eq(&0)
}

fn append_partial_block(layout: &Layout, margins: &mut Margins, plaintext: &mut [u8]) {
    if layout.shape.padded > 0 {
        let rest = &mut plaintext[layout.shape.bulk..];
        rest.copy_from_slice(&margins.parts().padded[..rest.len()]);
    }
}
