//! Each scheme against its reference and its row in the paper. More tests are in `tests/`.

mod descriptions;
mod properties;
#[path = "../../../tests/reference/schemes.rs"]
mod reference;

use crate::Scheme;
