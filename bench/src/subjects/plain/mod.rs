//! The schemes as the paper measured them: library encryption, then separate passes, on one thread.
//!
//! The body stays in one piece and its fragments count as the shares, so dispersal copies nothing.

mod keyak;
mod schemes;

use std::time::Duration;

use anyhow::{Result, ensure};
use sake_engine::{Key, Scheme, Sharing};

use super::{
    Buffers, KEY, Workload, aligned_len, ensure_round_trip, split_aligned, time, xor_into,
};
use crate::results::case::{Op, Setting};

const BLOCK: usize = 16;
type Block = [u8; BLOCK];

pub fn workload(scheme: Scheme, setting: Setting) -> Result<Box<dyn Workload>> {
    let Setting { op, bytes, k, n, threads } = setting;
    ensure!(matches!(op, Op::Share | Op::Reconstruct), "plain subjects only share and reconstruct");
    ensure!(threads == 1, "plain subjects run on one thread");
    ensure!(k == n, "plain subjects have no threshold");
    let sharing = Sharing::new(scheme, k, n)?;
    let layout = sharing.layout(bytes)?;
    let pieces = vec![Block::default(); if schemes::has_secret(scheme) { n } else { 0 }];
    Ok(Box::new(Plain {
        scheme,
        sharing,
        body_len: layout.stored_len() - pieces.as_flattened().len(),
        share_lengths: (0..n).map(|index| layout.share_len(index)).collect(),
        pieces,
    }))
}

struct Plain {
    scheme: Scheme,
    sharing: Sharing,
    body_len: usize,
    share_lengths: Vec<usize>,
    pieces: Vec<Block>,
}

impl Plain {
    /// The body, and room in which reconstruction undoes its passes and `verify` lays out shares.
    fn parts<'a>(&self, stored: &'a mut [u8]) -> (&'a mut [u8], &'a mut [u8]) {
        let (body, scratch) = stored.split_at_mut(aligned_len(&[self.body_len]));
        (&mut body[..self.body_len], scratch)
    }

    fn share(&mut self, plaintext: &[u8], body: &mut [u8]) -> Result<()> {
        // One request to the system for all coins, so that the baseline pays for no more than it must.
        let mut coins = [Block::default(); 256];
        let coins = &mut coins[..self.pieces.len().max(2)];
        getrandom::fill(coins.as_flattened_mut())?;
        let secret = coins[0];
        schemes::seal(self.scheme, &secret, &coins[1], plaintext, body)?;
        if let Some((last, masks)) = self.pieces.split_last_mut() {
            masks.copy_from_slice(&coins[1..]);
            *last = secret;
            xor_into(last, &schemes::fold(masks.as_flattened()));
        }
        Ok(())
    }
}

impl Workload for Plain {
    fn stored_len(&self) -> usize {
        aligned_len(&[self.body_len, aligned_len(&self.share_lengths)])
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let (body, _) = self.parts(buffers.stored);
        time(calls, || self.share(buffers.plaintext, body))
    }

    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let (body, scratch) = self.parts(buffers.stored);
        time(calls, || {
            let secret = schemes::fold(self.pieces.as_flattened());
            schemes::open(self.scheme, &secret, body, &mut scratch[..body.len()], buffers.output)
        })
    }

    /// The engine must open the shares too, which shows that both run the same scheme.
    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        self.backward(buffers, 1)?;
        ensure_round_trip(buffers.output, buffers.plaintext)?;

        let (body, scratch) = self.parts(buffers.stored);
        let mut rest = &*body;
        let mut shares = Vec::new();
        for (index, share) in split_aligned(scratch, &self.share_lengths).into_iter().enumerate() {
            let piece = self.pieces.get(index).map_or(&[][..], |piece| piece);
            let fragment;
            (fragment, rest) = rest.split_at(share.len() - piece.len());
            share[..piece.len()].copy_from_slice(piece);
            share[piece.len()..].copy_from_slice(fragment);
            shares.push((index, &*share));
        }
        self.sharing.reconstruct_into(&Key::from_bytes(&KEY), &shares, buffers.output)?;
        ensure!(buffers.output == buffers.plaintext, "the engine reads its shares differently");
        Ok(())
    }
}
