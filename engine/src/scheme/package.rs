//! What the all-or-nothing schemes share: `y ‖ (K' ⊕ digest(y))` with `y = CTR(K', 1, pad(P))`,
//! and for the AON forms `IV ‖ CTR(K, IV+1, that)`.

use subtle::Choice;

use super::definition::{Body, Definition, SchemeInfo, Secret, Shape, unchecked};
use super::passes::Ctr;
use crate::kernel::{Aes, BLOCK, Block, Cpu};
use crate::parallel::{Run, Span};

/// The digest of `y` that hides the package key.
pub(super) trait Digest {
    /// Makes `y` with `before`, if given, digests it, and goes on with `after` while it is in cache.
    fn between(cpu: Cpu, text: &mut Span<'_>, stages: Stages<'_>) -> Block;
}

/// The counter-mode passes on either side of the digest.
#[derive(Clone, Copy)]
pub(super) struct Stages<'a> {
    pub(super) before: Option<Ctr<'a>>,
    pub(super) after: Option<Ctr<'a>>,
}

impl Stages<'_> {
    /// Takes `run` through both stages a tile at a time, and shows `digest` each tile of `y`.
    pub(super) fn around(self, run: Run<'_>, mut digest: impl FnMut(&Run<'_>)) {
        for mut tile in run.tiles() {
            if let Some(before) = self.before {
                before.run(tile.reborrow());
                tile.io.reread();
            }
            digest(&tile);
            if let Some(after) = self.after {
                after.run(tile);
            }
        }
    }
}

pub(super) const fn aont<D: Digest>(name: &'static str, info: SchemeInfo) -> Definition {
    Definition {
        name,
        info: SchemeInfo { stored: "|C| + |K|", ..info },
        coins: BLOCK,
        secret: Secret::Nothing,
        only_aes: false,
        shape: |len, n| Shape { trailer: BLOCK, ..Shape::padded(len, n) },
        seal: |body, package_key| seal::<D>(body, package_key, None),
        open: |body, package_key| open::<D>(body, package_key, None),
    }
}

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
        only_aes: false,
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

fn trailer_pad(outer: Option<Ctr<'_>>, text: &Span<'_>) -> Block {
    outer.map_or(Block::ZERO, |outer| outer.pad_after(text))
}

fn seal<D: Digest>(body: &mut Body<'_, '_>, package_key: &[u8], outer: Option<Ctr<'_>>) {
    let cipher = Aes::new(body.cpu, package_key);
    let digest = D::between(
        body.cpu,
        body.text,
        Stages { before: Some(Ctr::from_one(&cipher)), after: outer },
    );
    let trailer = Block::read(package_key) ^ digest ^ trailer_pad(outer, body.text);
    body.trailer.copy_from_slice(&trailer.bytes());
}

fn open<D: Digest>(
    body: &mut Body<'_, '_>,
    package_key: &mut [u8],
    outer: Option<Ctr<'_>>,
) -> Choice {
    let digest = D::between(body.cpu, body.text, Stages { before: outer, after: None });
    if outer.is_some() {
        body.text.reread();
    }
    let found = Block::read(body.trailer) ^ digest ^ trailer_pad(outer, body.text);
    package_key.copy_from_slice(&found.bytes());
    Ctr::from_one(&Aes::new(body.cpu, package_key)).apply(body.text);
    unchecked()
}
