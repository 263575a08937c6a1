//! Desai's counter transform. The digest is `fold(y)`.

use super::definition::{Definition, SchemeInfo};
use super::package::{self, Digest, Stages};
use crate::kernel::{Block, Cpu};
use crate::parallel::{Cost, Span};

const INFO: SchemeInfo = SchemeInfo { in_paper_table: true, ..SchemeInfo::BASE };

pub(super) static AONT: Definition =
    package::aont::<Desai>("desai-aont", SchemeInfo { title: "Desai AONT", xors: "c", ..INFO });
pub(super) static AON: Definition = package::aon::<Desai>(
    "desai-aon",
    SchemeInfo { title: "Desai AON", encryptions: 2, xors: "2", ..INFO },
);

struct Desai;

impl Digest for Desai {
    fn between(_: Cpu, text: &mut Span<'_>, stages: Stages<'_>) -> Block {
        let Some(before) = stages.before else { return text.fold() };
        let Some(after) = stages.after else { return before.apply_folding(text) };
        text.map(Cost::AES, |run| {
            run.tiles().fold(Block::ZERO, |sum, mut tile| {
                let fold = before.run_folding(tile.reborrow());
                tile.io.reread();
                after.run(tile);
                sum ^ fold
            })
        })
    }
}
