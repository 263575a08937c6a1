//! ROSSake on AEGIS-128X4, which also authenticates. This instance is ours, not the paper's.
//!
//! `BLAKE3(label ‖ K ‖ IV ‖ context)` gives a key and a nonce, and the IV is the secret. The text is
//! encrypted in chunks that are independent of each other, and their tags follow it.

use subtle::{Choice, ConstantTimeEq};
use zeroize::Zeroizing;

use super::definition::{Body, Definition, Kernels, SchemeInfo, Secret, Shape};
use crate::kernel::{BLOCK, Block, aegis};
use crate::parallel::Cost;
use crate::secret::{Depth, on_stack_wiped_to};

const LABEL: &[u8; BLOCK] = b"rossake-aegis v1";
const CHUNK: usize = 64 << 10;
/// A longer context needs BLAKE3's incremental hasher, which is slow to set up and to wipe.
const SHORT_CONTEXT: usize = 80;

pub(super) static ROSSAKE_AEGIS: Definition = Definition {
    name: "rossake-aegis",
    info: SchemeInfo {
        title: "ROSSake AEGIS",
        stored: "|C| + (n-1)|K| + tags",
        ..SchemeInfo::SHARED_IV
    },
    coins: BLOCK,
    secret: Secret::Coins,
    kernels: Kernels::Aegis,
    // The tags follow the last byte, whether or not that ends a block.
    shape: |len, n| Shape { trailer: BLOCK * len.div_ceil(CHUNK).max(1), ..Shape::stream(len, n) },
    seal: |body, iv| _ = crypt::<true>(body, iv),
    open: |body, iv| crypt::<false>(body, iv),
};

/// Encrypts the text and fills in its tags, or decrypts it and says whether they were right.
#[inline(always)]
fn crypt<const SEALING: bool>(body: &mut Body<'_, '_>, iv: &[u8]) -> Choice {
    let seed = seed(body.key, iv, body.context);
    let (key, base) = (Block::read(seed.as_bytes()), Block::read(&seed.as_bytes()[BLOCK..]));
    let (cpu, tags) = (body.cpu, body.trailer.as_chunks_mut::<BLOCK>().0);
    let last = tags.len() - 1;
    body.text.map_chunks(Cost::AEGIS, CHUNK, tags, |index, parts, slot| {
        let place = index as u128 | u128::from(index == last) << 120;
        let nonce = base ^ Block::read(&place.to_le_bytes());
        let tag = aegis::<SEALING>(cpu, &key, &nonce, parts);
        // A right tag leaves zeros. The trailer is a working copy, which is wiped.
        *slot = if SEALING { tag } else { tag ^ Block::read(slot) }.bytes();
    });
    if SEALING {
        return Choice::from(1);
    }
    tags.iter().fold(0, |bits, tag| bits | u128::from_ne_bytes(*tag)).ct_eq(&0)
}

#[inline(always)]
fn seed(key: &[u8; BLOCK], iv: &[u8], context: &[u8]) -> blake3::Hash {
    let mut input = [0; 3 * BLOCK + SHORT_CONTEXT];
    input[..BLOCK].copy_from_slice(LABEL);
    input[BLOCK..2 * BLOCK].copy_from_slice(key);
    input[2 * BLOCK..3 * BLOCK].copy_from_slice(iv);
    if context.len() > SHORT_CONTEXT {
        return hash_long(&input[..3 * BLOCK], context);
    }
    if !context.is_empty() {
        input[3 * BLOCK..][..context.len()].copy_from_slice(context);
    }
    blake3::hash(&input[..3 * BLOCK + context.len()])
}

#[inline(never)]
fn hash_long(start: &[u8], context: &[u8]) -> blake3::Hash {
    on_stack_wiped_to(Depth::Hashes, || {
        Zeroizing::new(blake3::Hasher::new()).update(start).update(context).finalize()
    })
}
