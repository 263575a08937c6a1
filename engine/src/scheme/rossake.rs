//! ROSSake on Keccak: `P ⊕ (z_0 ‖ z_1 ‖ …)`, where `z_j` hashes `K ‖ IV ‖ j`. The IV is the secret.

use super::definition::{Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};
use crate::kernel::{BLOCK, Block, Cpu, KeccakPad, Sponge};
use crate::parallel::{Cost, Span};

pub(super) static KECCAK: Definition = definition::<Keccak>(
    "rossake",
    SchemeInfo { title: "ROSSake", in_paper_table: true, ..SchemeInfo::SHARED_IV },
);
pub(super) static TURBO: Definition = definition::<TurboShake>(
    "rossake-turbo",
    SchemeInfo { title: "ROSSake Turbo", ..SchemeInfo::SHARED_IV },
);

/// The parameters that the paper states: capacity 128, all rounds.
pub(crate) struct Keccak;

impl Sponge for Keccak {
    const RATE: usize = 184;
    const ROUNDS: usize = 24;
    const DOMAIN: u8 = 0x01;
}

/// TurboSHAKE128, which has the rate and rounds that the paper measures.
pub(crate) struct TurboShake;

impl Sponge for TurboShake {
    const RATE: usize = 168;
    const ROUNDS: usize = 12;
    const DOMAIN: u8 = 0x1F;
}

const fn definition<S: Sponge>(name: &'static str, info: SchemeInfo) -> Definition {
    Definition {
        name,
        info,
        coins: BLOCK,
        secret: Secret::Coins,
        kernels: Kernels::Keccak,
        shape: Shape::stream,
        seal: |body, iv| crypt::<S>(body.cpu, body.key, iv, 0, body.text),
        open: |body, iv| {
            crypt::<S>(body.cpu, body.key, iv, 0, body.text);
            unchecked()
        },
    }
}

/// Applies the pad from byte `offset` on.
pub(crate) fn crypt<S: Sponge>(
    cpu: Cpu,
    key: &[u8; BLOCK],
    iv: &[u8],
    offset: u64,
    text: &mut Span<'_>,
) {
    let pad = KeccakPad::<S>::new(cpu, key, iv);
    text.map(Cost::KECCAK, |run| {
        pad.apply(run.io, offset + run.offset as u64);
        Block::ZERO
    });
}
