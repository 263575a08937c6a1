//! Rivest's package transform. The digest is the XOR of `E(0, y_i ⊕ i)`, with `i` from 1.

use super::ciphertext::Ciphertext;
use super::package::{self, Digest};
use crate::kernel::{Aes, BLOCK, Block};
use crate::scheme::definition::{Definition, SchemeInfo};

const INFO: SchemeInfo = SchemeInfo { in_paper_table: true, xors: "1", ..SchemeInfo::BASE };

pub(crate) static AONT: Definition = package::aont::<Rivest>(
    "rivest-aont",
    SchemeInfo { title: "Rivest AONT", encryptions: 2, ..INFO },
);
pub(crate) static AON: Definition = package::aon::<Rivest>(
    "rivest-aon",
    SchemeInfo { title: "Rivest AON", encryptions: 3, ..INFO },
);

struct Rivest;

impl Digest for Rivest {
    fn of(y: Ciphertext<'_, '_>) -> Block {
        let public = Aes::new(y.cpu, &[0; BLOCK]);
        y.xor_over_parts(|part, blocks_before| {
            public.hash_blocks(part, Block::from_number(blocks_before + 1))
        })
    }
}
