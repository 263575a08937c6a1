//! From pieces and fragments back to the plaintext, or to a lost share.

use subtle::{Choice, ConstantTimeEq};

use super::margins::{Margins, Parts, overlap};
use super::quorum::Quorum;
use super::{Keying, Layout, Sharing};
use crate::disperse::CodingMatrix;
use crate::kernel::{Io, Output, take_front, wipe};
use crate::parallel::{self, Cost, PerShare, Span};
use crate::scheme::{Body, Kernels, Secret};
use crate::secret::{Depth, Scratch};
use crate::{Error, declassify};

/// Up to this mean length of a fragment, copying the fragments together takes less time than
/// starting a kernel for each.
const GATHERED_UP_TO: usize = 1024;

/// No scheme draws more.
type SchemeCoins = Scratch<32>;

impl Sharing {
    /// Fills `plaintext`, or zeroes it after an error. `keep` gets the start of the scheme's coins.
    pub(crate) fn open(
        &self,
        layout: &Layout,
        Keying { key, context }: Keying<'_>,
        quorum: Quorum<'_>,
        mut plaintext: Output<'_>,
        keep: &mut [u8],
    ) -> Result<(), Error> {
        let definition = self.scheme.definition();
        if definition.secret == Secret::Plaintext {
            let plaintext = plaintext.bytes();
            self.on_wiped_stack(plaintext.len(), Depth::Call, || {
                self.combine_plaintext(quorum.indices(), quorum.pieces(), plaintext)
            });
            return Ok(());
        }
        let mut margins = Margins::new(layout);
        let mut bulk = plaintext.reborrow().take_front(layout.shape.bulk);
        if quorum.lacks_data() {
            let ends_in_zeros = self.recover_lost(layout, quorum, bulk.bytes(), &mut margins);
            // No tag covers those zeros, so a change to the end of a parity share would go unnoticed.
            if !ends_in_zeros && definition.kernels == Kernels::Aegis {
                wipe(plaintext.bytes());
                return Err(Error::Corrupt { scheme: self.scheme });
            }
        }
        let fragments = || layout.fragments.ranges().zip(quorum.data());
        if !margins.is_empty() {
            for (range, fragment) in fragments() {
                fragment.inspect(|bytes| margins.gather(range.start, bytes));
            }
        }
        let sound = {
            let Parts { head, padded, trailer } = margins.parts();
            let mut text = Span::new(self.cpu, self.tuning);
            // Each fragment's part of the bulk. That of a lost one lies in the output already.
            let parts = fragments().map(|(range, fragment)| {
                let (here, _) = overlap(&range, &layout.bulk());
                (here.len(), fragment.map(|bytes| &bytes[here]))
            });
            if bulk.len() <= self.threshold.k * GATHERED_UP_TO {
                let mut rest = bulk.reborrow();
                for (len, input) in parts {
                    let mut place = rest.take_front(len);
                    input.inspect(|input| place.copy_from_slice(input));
                }
                text.push(Io::new(None, bulk));
            } else {
                parts.for_each(|(len, input)| text.push(Io::new(input, bulk.take_front(len))));
            }
            if !padded.is_empty() {
                text.push(Io::in_place(padded));
            }
            let body = &mut Body { cpu: self.cpu, key, context, head, text: &mut text, trailer };
            // Nothing so far was secret, and the shorter the stack that is, the less there is to wipe.
            self.on_wiped_stack(layout.plaintext_len, Depth::Scheme, || {
                let mut coins = SchemeCoins::zeroed(definition.coins);
                if definition.secret == Secret::Coins {
                    self.threshold.combine(self.cpu, quorum.indices(), quorum.pieces(), &mut coins);
                }
                let sound = (definition.open)(body, &mut coins);
                if !keep.is_empty() {
                    keep.copy_from_slice(&coins[..keep.len()]);
                }
                sound
            })
        };
        if !passes(sound, layout, &mut margins) {
            wipe(plaintext.bytes());
            return Err(Error::Corrupt { scheme: self.scheme });
        }
        append_partial_block(layout, &mut margins, plaintext.bytes());
        Ok(())
    }

    /// After an error the buffer holds its shares again, so that a wrong key loses nothing.
    pub(super) fn open_in_place(
        &self,
        layout: &Layout,
        Keying { key, context }: Keying<'_>,
        buffer: &mut [u8],
    ) -> Result<(), Error> {
        let definition = self.scheme.definition();
        let (body, pieces) = buffer.split_at_mut(layout.pieces_start());
        let indices = 0..self.threshold.k;
        let pieces =
            indices.clone().map(|index| &pieces[index * layout.piece_len..][..layout.piece_len]);
        let mut coins = SchemeCoins::zeroed(definition.coins);
        match definition.secret {
            Secret::Nothing => {}
            Secret::Coins => self.threshold.combine(self.cpu, indices, pieces, &mut coins),
            Secret::Plaintext => {
                self.combine_plaintext(indices, pieces, &mut body[layout.plaintext_range()])
            }
        }
        let mut margins = Margins::new(layout);
        margins.gather(0, body);
        let mut transform = |margins: &mut Margins, step: &mut dyn FnMut(&mut Body<'_, '_>)| {
            let Parts { head, padded, trailer } = margins.parts();
            let mut text = Span::new(self.cpu, self.tuning);
            text.push(Io::in_place(&mut body[layout.bulk()]));
            text.push(Io::in_place(padded));
            step(&mut Body { cpu: self.cpu, key, context, head, text: &mut text, trailer });
        };
        let mut sound = Choice::from(0);
        transform(&mut margins, &mut |body| sound = (definition.open)(body, &mut coins));
        if !passes(sound, layout, &mut margins) {
            transform(&mut margins, &mut |body| (definition.seal)(body, &coins));
            return Err(Error::Corrupt { scheme: self.scheme });
        }
        append_partial_block(layout, &mut margins, &mut body[layout.plaintext_range()]);
        Ok(())
    }

    /// For `pss`, whose pieces are as long as the plaintext.
    fn combine_plaintext<'a>(
        &self,
        indices: impl Iterator<Item = usize> + Clone + Sync,
        pieces: impl Iterator<Item = &'a [u8]> + Clone + Sync,
        plaintext: &mut [u8],
    ) {
        parallel::for_columns(
            self.tuning,
            Cost::XOR,
            self.k(),
            &mut [plaintext],
            |columns, tile| {
                let pieces = pieces.clone().map(|piece| &piece[columns.clone()]);
                self.threshold.combine(self.cpu, indices.clone(), pieces, tile[0]);
            },
        );
    }

    /// Puts the lost data fragments, still transformed, where their plaintext will be. Says whether
    /// the zeros that filled them to the parity's length came out as zeros.
    #[inline(never)]
    fn recover_lost(
        &self,
        layout: &Layout,
        quorum: Quorum<'_>,
        bulk: &mut [u8],
        margins: &mut Margins,
    ) -> bool {
        let lost: PerShare<usize> = quorum
            .data()
            .enumerate()
            .filter(|(_, data)| data.is_none())
            .map(|(index, _)| index)
            .collect();
        let fragments: PerShare<&[u8]> = quorum.fragments().collect();
        let coding =
            CodingMatrix::recover(self.cpu, &quorum.indices().collect::<PerShare<_>>(), &lost);
        let bulk_columns = layout.bulk_columns();
        let mut filling = 0;
        for columns in [0..bulk_columns.start, bulk_columns.end..layout.parity_len] {
            coding.apply_ragged(&fragments, columns, |position, column, bytes| {
                let fragment = layout.fragments.range(lost[position]);
                let start = fragment.end.min(fragment.start + column);
                let window = start..fragment.end.min(start + bytes.len());
                let (here, there) = overlap(&window, &layout.bulk());
                bulk[there].copy_from_slice(&bytes[here]);
                margins.gather(start, &bytes[..window.len()]);
                filling = bytes[window.len()..].iter().fold(filling, |bits, byte| bits | byte);
            });
        }
        if bulk_columns.is_empty() {
            return declassify::verdict(filling == 0);
        }
        let (mut rest, mut taken) = (bulk, 0);
        let mut outputs = PerShare::new();
        for &index in &lost {
            let start =
                layout.fragments.range(index).start + bulk_columns.start - layout.shape.head;
            take_front(&mut rest, start - taken);
            outputs.push(take_front(&mut rest, bulk_columns.len()));
            taken = start + bulk_columns.len();
        }
        coding.apply(self.tuning, &fragments, bulk_columns.start, &mut outputs);
        declassify::verdict(filling == 0)
    }

    /// Fills `share` with share `index`, which is not in the quorum.
    pub(super) fn rebuild_share(
        &self,
        layout: &Layout,
        quorum: Quorum<'_>,
        index: usize,
        share: &mut [u8],
    ) {
        let (piece, fragment) = share.split_at_mut(layout.piece_len);
        self.threshold.rebuild(self.cpu, quorum.indices(), quorum.pieces(), index, piece);
        let fragments: PerShare<&[u8]> = quorum.fragments().collect();
        let coding =
            CodingMatrix::recover(self.cpu, &quorum.indices().collect::<PerShare<_>>(), &[index]);
        let common = layout.fragments.shortest();
        coding.apply(self.tuning, &fragments, 0, &mut [&mut fragment[..common]]);
        coding.apply_ragged(&fragments, common..fragment.len(), |_, column, bytes| {
            fragment[column..][..bytes.len()].copy_from_slice(bytes);
        });
    }
}

/// Whether the scheme's own check passed and the padding is zero, without telling which failed.
#[inline]
fn passes(sound: Choice, layout: &Layout, margins: &mut Margins) -> bool {
    if layout.shape.padded == 0 {
        return declassify::verdict(sound.into());
    }
    let padding = margins.parts().padded.iter().skip(layout.plaintext_len - layout.shape.bulk);
    declassify::verdict((sound & padding.fold(0, |bits, byte| bits | byte).ct_eq(&0)).into())
}

#[inline]
fn append_partial_block(layout: &Layout, margins: &mut Margins, plaintext: &mut [u8]) {
    if layout.shape.padded > 0 {
        let rest = &mut plaintext[layout.shape.bulk..];
        rest.copy_from_slice(&margins.parts().padded[..rest.len()]);
    }
}
