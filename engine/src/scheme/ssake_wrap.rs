//! `diff(V, X)` for existing CTR ciphertext `X`, with its first counter block `V` as the secret.

use super::definition::{Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};
use crate::kernel::{self, BLOCK, Block, Diff, Undiff};
use crate::parallel::Cost;

pub(super) static WRAP: Definition = Definition {
    name: "ssake-wrap",
    info: SchemeInfo {
        title: "SSAKE wrap",
        encryptions: 0,
        xors: "c+n-1",
        ..SchemeInfo::SHARED_IV
    },
    coins: BLOCK,
    secret: Secret::Coins,
    kernels: Kernels::Aes,
    shape: Shape::stream,
    seal: |body, first_counter| {
        let cpu = body.cpu;
        body.text.map(Cost::XOR, |run| {
            let before = if run.offset == 0 { Block::read(first_counter) } else { run.before };
            kernel::mix::<Diff>(cpu, run.io, Block::ZERO, before)
        });
    },
    open: |body, first_counter| {
        let cpu = body.cpu;
        body.text.scan(Cost::XOR, Block::read(first_counter), |run, before| {
            kernel::mix::<Undiff>(cpu, run.io, Block::ZERO, before)
        });
        unchecked()
    },
};
