//! Boyko's OAEP, with counter mode as its generator. The digest is the first half of `SHA-256(y)`.

use sha2::{Digest as _, Sha256};

use super::ciphertext::Ciphertext;
use super::package::{self, Digest};
use crate::kernel::Block;
use crate::scheme::definition::{Definition, SchemeInfo};

const INFO: SchemeInfo = SchemeInfo { xors: "1", ..SchemeInfo::BASE };

pub(crate) static AONT: Definition =
    package::aont::<Boyko>("boyko-aont", SchemeInfo { title: "Boyko AONT", ..INFO });
pub(crate) static AON: Definition =
    package::aon::<Boyko>("boyko-aon", SchemeInfo { title: "Boyko AON", encryptions: 2, ..INFO });

struct Boyko;

impl Digest for Boyko {
    fn of(y: Ciphertext<'_, '_>) -> Block {
        Block::read(&sha256(y))
    }
}

pub(super) fn sha256(y: Ciphertext<'_, '_>) -> [u8; 32] {
    let mut hash = Sha256::new();
    y.for_each_part_in_order(|part| hash.update(part));
    hash.finalize().into()
}
