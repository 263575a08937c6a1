//! Boyko's OAEP, with counter mode as its generator. The digest is the first half of `SHA-256(y)`.

use sha2::{Digest as _, Sha256};

use super::definition::{Definition, SchemeInfo};
use super::package::{self, Digest, Stages};
use crate::kernel::{Block, Cpu};
use crate::parallel::Span;

const INFO: SchemeInfo = SchemeInfo { xors: "1", ..SchemeInfo::BASE };

pub(super) static AONT: Definition =
    package::aont::<Boyko>("boyko-aont", SchemeInfo { title: "Boyko AONT", ..INFO });
pub(super) static AON: Definition =
    package::aon::<Boyko>("boyko-aon", SchemeInfo { title: "Boyko AON", encryptions: 2, ..INFO });

struct Boyko;

impl Digest for Boyko {
    fn between(_: Cpu, text: &mut Span<'_>, stages: Stages<'_>) -> Block {
        Block::read(&sha256(text, stages))
    }
}

pub(super) fn sha256(text: &mut Span<'_>, stages: Stages<'_>) -> [u8; 32] {
    let mut hash = Sha256::new();
    text.in_order(|run| stages.around(run, |y| hash.update(y.io.input())));
    hash.finalize().into()
}
