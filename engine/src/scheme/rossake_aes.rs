//! ROSSake on AES-256: `CTR(K ‖ IV, 1, P)`, with the IV as the secret.

use zeroize::Zeroizing;

use super::counter_mode::Ctr;
use super::definition::{Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};
use crate::kernel::{Aes, BLOCK, Block, Cpu};
use crate::parallel::Span;

pub(super) static ROSSAKE_AES: Definition = Definition {
    name: "rossake-aes",
    info: SchemeInfo { title: "ROSSake AES", ..SchemeInfo::SHARED_IV },
    coins: BLOCK,
    secret: Secret::Coins,
    kernels: Kernels::Aes,
    shape: Shape::stream,
    seal: |body, iv| crypt(body.cpu, body.key, iv, 0, body.text),
    open: |body, iv| {
        crypt(body.cpu, body.key, iv, 0, body.text);
        unchecked()
    },
};

/// Applies the pad from byte `offset` on, which is a whole number of blocks.
pub(crate) fn crypt(cpu: Cpu, key: &[u8; BLOCK], iv: &[u8], offset: u64, text: &mut Span<'_>) {
    let mut joined = Zeroizing::new([0; 2 * BLOCK]);
    joined[..BLOCK].copy_from_slice(key);
    joined[BLOCK..].copy_from_slice(iv);
    let blocks_before = Block::from_number(u128::from(offset) / BLOCK as u128);
    Ctr::after(&Aes::new(cpu, &*joined), blocks_before).apply(text);
}
