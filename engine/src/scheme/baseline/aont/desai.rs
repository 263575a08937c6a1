//! Desai's counter transform. The digest is `fold(y)`.

use super::ciphertext::Ciphertext;
use super::package::{self, Digest};
use crate::kernel::Block;
use crate::scheme::definition::{Definition, SchemeInfo};

const INFO: SchemeInfo = SchemeInfo { in_paper_table: true, ..SchemeInfo::BASE };

pub(crate) static AONT: Definition =
    package::aont::<Desai>("desai-aont", SchemeInfo { title: "Desai AONT", xors: "c", ..INFO });
pub(crate) static AON: Definition = package::aon::<Desai>(
    "desai-aon",
    SchemeInfo { title: "Desai AON", encryptions: 2, xors: "2", ..INFO },
);

struct Desai;

impl Digest for Desai {
    fn of(y: Ciphertext<'_, '_>) -> Block {
        y.fold()
    }
}
