//! Rivest's package transform. The digest is the XOR of `E(0, y_i ⊕ i)`, with `i` from 1.

use super::definition::{Definition, SchemeInfo};
use super::package::{self, Digest, Stages};
use crate::kernel::{Aes, BLOCK, Block, Cpu};
use crate::parallel::{Cost, Span};

const INFO: SchemeInfo = SchemeInfo { in_paper_table: true, xors: "1", ..SchemeInfo::BASE };

pub(super) static AONT: Definition = package::aont::<Rivest>(
    "rivest-aont",
    SchemeInfo { title: "Rivest AONT", encryptions: 2, ..INFO },
);
pub(super) static AON: Definition = package::aon::<Rivest>(
    "rivest-aon",
    SchemeInfo { title: "Rivest AON", encryptions: 3, ..INFO },
);

struct Rivest;

impl Digest for Rivest {
    fn between(cpu: Cpu, text: &mut Span<'_>, stages: Stages<'_>) -> Block {
        let public = Aes::new(cpu, &[0; BLOCK]);
        text.map(Cost::AES, |run| {
            let mut sum = Block::ZERO;
            stages.around(run, |y| {
                sum ^= public.hash_blocks(y.io.input(), Block::from_number(y.blocks_before() + 1));
            });
            sum
        })
    }
}
