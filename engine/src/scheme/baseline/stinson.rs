//! Stinson's transform: `2·IV ⊕ fold(C)`, then each `C_i ⊕ IV`, where `C = CTR(K, IV+1, pad(P))`.

use subtle::Choice;

use crate::kernel::{self, BLOCK, Block, gf256};
use crate::scheme::counter_mode::Ctr;
use crate::scheme::definition::{Body, Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};

pub(crate) static STINSON: Definition = Definition {
    name: "stinson",
    info: SchemeInfo {
        title: "Stinson",
        xors: "2c",
        ind_cpa: true,
        cake: Some("c-1"),
        sake: true,
        ..SchemeInfo::BASE
    },
    coins: BLOCK,
    secret: Secret::Nothing,
    kernels: Kernels::Other,
    shape: |len, n| Shape { head: BLOCK, ..Shape::padded(len, n) },
    seal,
    open,
};

/// The body folds to this multiple of the IV: 2 from its head, and 1 more from an odd count.
fn multiple(body: &Body<'_, '_>) -> u8 {
    if body.text.blocks().is_multiple_of(2) { 2 } else { 3 }
}

fn seal(body: &mut Body<'_, '_>, iv: &[u8]) {
    let mask = Block::read(iv);
    let fold = Ctr::after(&body.cipher(), mask).masked(mask).apply_folding(body.text);
    kernel::multiply(body.cpu, &[multiple(body)], &[iv], &mut [body.head]);
    kernel::xor_into(body.head, &fold.bytes());
}

fn open(body: &mut Body<'_, '_>, iv: &mut [u8]) -> Choice {
    let fold = Block::read(body.head) ^ body.text.fold();
    kernel::multiply(body.cpu, &[gf256::inverse(multiple(body))], &[&fold.bytes()], &mut [iv]);
    let mask = Block::read(iv);
    Ctr::after(&body.cipher(), mask).masked(mask).apply(body.text);
    unchecked()
}
