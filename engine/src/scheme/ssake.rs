//! SSAKE: `diff(E(K, IV), CTR(K, IV+1, P))`, with the IV as the secret.

use super::definition::{Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};
use crate::kernel::{Aes, BLOCK, Block, Diff, Undiff};
use crate::parallel::{Cost, Span};

pub(super) static SSAKE: Definition = Definition {
    name: "ssake",
    info: SchemeInfo {
        title: "SSAKE",
        in_paper_table: true,
        xors: "c+n-1",
        ..SchemeInfo::SHARED_IV
    },
    coins: BLOCK,
    secret: Secret::Coins,
    kernels: Kernels::Aes,
    shape: Shape::stream,
    seal: |body, iv| seal(&body.cipher(), Block::read(iv), body.text),
    open: |body, iv| {
        open(&body.cipher(), Block::read(iv), body.text);
        unchecked()
    },
};

pub(crate) fn seal(cipher: &Aes, iv: Block, text: &mut Span<'_>) {
    text.map(Cost::AES, |run| {
        // One more AES block gives the ciphertext in front of the run, so runs are independent.
        let counter = iv.plus(run.blocks_before());
        let before = run.before ^ cipher.encrypt(counter);
        cipher.ctr::<Diff>(run.io, counter.plus(1), Block::ZERO, before)
    });
}

pub(crate) fn open(cipher: &Aes, iv: Block, text: &mut Span<'_>) {
    text.scan(Cost::AES, cipher.encrypt(iv), |run, before| {
        let counter = iv.plus(run.blocks_before() + 1);
        cipher.ctr::<Undiff>(run.io, counter, Block::ZERO, before)
    });
}
