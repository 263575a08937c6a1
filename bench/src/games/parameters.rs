//! The sizes that every game is played with.

use anyhow::Result;
use sake_engine::{Scheme, Sharing};

use crate::results::case::USUAL_SHARES;

/// All are needed, as in the paper.
pub const SHARES: usize = USUAL_SHARES;
pub const BLOCK: usize = 16;
/// Four blocks a share, so that no scheme pads it for being short.
pub const PLAINTEXT_LEN: usize = 4 * SHARES * BLOCK;

pub fn sharing(scheme: Scheme) -> Result<Sharing> {
    Ok(Sharing::new(scheme, SHARES, SHARES)?)
}
