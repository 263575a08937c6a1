//! All of an all-or-nothing scheme but its digest. The parent module has the formulas.

use subtle::Choice;

use super::ciphertext::Ciphertext;
use crate::kernel::{Aes, BLOCK, Block};
use crate::parallel::Span;
use crate::scheme::counter_mode::Ctr;
use crate::scheme::definition::{Body, Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};

/// The digest of `y` that hides the package key.
pub(super) trait Digest {
    fn of(y: Ciphertext<'_, '_>) -> Block;
}

/// The transform alone, whose one coin is the package key.
pub(super) const fn aont<D: Digest>(name: &'static str, info: SchemeInfo) -> Definition {
    Definition {
        name,
        info: SchemeInfo { stored: "|C| + |K|", ..info },
        coins: BLOCK,
        secret: Secret::Nothing,
        kernels: Kernels::Other,
        shape: |len, n| Shape { trailer: BLOCK, ..Shape::padded(len, n) },
        seal: |body, package_key| seal::<D>(body, package_key, None),
        open: |body, package_key| open::<D>(body, package_key, None),
    }
}

/// The transform and then encryption, whose coins are the package key and the IV.
pub(super) const fn aon<D: Digest>(name: &'static str, info: SchemeInfo) -> Definition {
    Definition {
        name,
        info: SchemeInfo {
            stored: "|C| + |K|",
            ind_cpa: true,
            cake: Some("c-1"),
            sake: true,
            ..info
        },
        coins: 2 * BLOCK,
        secret: Secret::Nothing,
        kernels: Kernels::Other,
        shape: |len, n| Shape { head: BLOCK, trailer: BLOCK, ..Shape::padded(len, n) },
        seal: |body, coins| {
            let (package_key, iv) = coins.split_at(BLOCK);
            body.head.copy_from_slice(iv);
            let cipher = body.cipher();
            seal::<D>(body, package_key, Some(Ctr::after(&cipher, Block::read(iv))));
        },
        open: |body, coins| {
            let (package_key, iv) = coins.split_at_mut(BLOCK);
            iv.copy_from_slice(body.head);
            let cipher = body.cipher();
            open::<D>(body, package_key, Some(Ctr::after(&cipher, Block::read(iv))))
        },
    }
}

/// The trailer is the last block under the `outer` encryption, if there is one.
fn trailer_pad(outer: Option<Ctr<'_>>, text: &Span<'_>) -> Block {
    outer.map_or(Block::ZERO, |outer| outer.pad_after(text))
}

/// `y = CTR(K', 1, P)`, and the trailer is `K' ⊕ digest(y)`.
fn seal<D: Digest>(body: &mut Body<'_, '_>, package_key: &[u8], outer: Option<Ctr<'_>>) {
    let (cpu, cipher) = (body.cpu, Aes::new(body.cpu, package_key));
    let y = Ciphertext {
        cpu,
        text: body.text,
        made_by: Some(Ctr::from_one(&cipher)),
        followed_by: outer,
    };
    let trailer = Block::read(package_key) ^ D::of(y) ^ trailer_pad(outer, body.text);
    body.trailer.copy_from_slice(&trailer.bytes());
}

/// `K' = trailer ⊕ digest(y)`, and `P = CTR(K', 1, y)`.
fn open<D: Digest>(
    body: &mut Body<'_, '_>,
    package_key: &mut [u8],
    outer: Option<Ctr<'_>>,
) -> Choice {
    let y = Ciphertext { cpu: body.cpu, text: body.text, made_by: outer, followed_by: None };
    let key = Block::read(body.trailer) ^ D::of(y) ^ trailer_pad(outer, body.text);
    package_key.copy_from_slice(&key.bytes());
    if outer.is_some() {
        // Taking the outer encryption off has put `y` into the output.
        body.text.reread();
    }
    Ctr::from_one(&Aes::new(body.cpu, package_key)).apply(body.text);
    unchecked()
}
