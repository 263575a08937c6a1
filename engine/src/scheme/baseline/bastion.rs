//! Bastion: each `C_i ⊕ fold(C)`, where `C = IV ‖ CTR(K, IV+1, pad(P))`.

use subtle::Choice;

use crate::kernel::{self, BLOCK, Block, Plain};
use crate::parallel::Cost;
use crate::scheme::counter_mode::Ctr;
use crate::scheme::definition::{Body, Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};

pub(crate) static BASTION: Definition = Definition {
    name: "bastion",
    info: SchemeInfo {
        title: "Bastion",
        in_paper_table: true,
        xors: "2c",
        ind_cpa: true,
        cake: Some("c-2"),
        sake: true,
        ..SchemeInfo::BASE
    },
    coins: BLOCK,
    secret: Secret::Nothing,
    kernels: Kernels::Aes,
    shape,
    seal,
    open,
};

/// The transform has an inverse only for an even number of blocks, the IV included.
fn shape(len: usize, n: usize) -> Shape {
    let shape = Shape { head: BLOCK, ..Shape::padded(len, n) };
    Shape { padded: shape.padded + shape.body_len() % (2 * BLOCK), ..shape }
}

/// Every block depends on the last, so the second pass cannot be fused with the first.
fn seal(body: &mut Body<'_, '_>, iv: &[u8]) {
    let (cpu, iv) = (body.cpu, Block::read(iv));
    let fold = iv ^ Ctr::after(&body.cipher(), iv).apply_folding(body.text);
    body.head.copy_from_slice(&(iv ^ fold).bytes());
    body.text.reread();
    body.text.map(Cost::XOR, |run| kernel::mix::<Plain>(cpu, run.io, fold, Block::ZERO));
}

fn open(body: &mut Body<'_, '_>, iv: &mut [u8]) -> Choice {
    let head = Block::read(body.head);
    let fold = head ^ body.text.fold();
    iv.copy_from_slice(&(head ^ fold).bytes());
    Ctr::after(&body.cipher(), head ^ fold).masked(fold).apply(body.text);
    unchecked()
}
