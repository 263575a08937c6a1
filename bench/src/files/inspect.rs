//! Asks `sake inspect` about a share.

use std::process::Command;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::lab::Lab;

/// What `sake inspect` says of a share.
#[derive(Deserialize)]
pub struct Share {
    pub segment_bytes: u64,
    pub share_bytes: u64,
}

impl Share {
    /// Runs an `inspect` command, and takes its first share.
    pub fn inspect(lab: &Lab, mut command: Command) -> Result<Self> {
        #[derive(Deserialize)]
        struct Listing {
            shares: Vec<Share>,
        }
        command.args(["--name", "set", "--json"]);
        let listing = serde_json::from_str::<Listing>(&lab.run(command)?).ok();
        let share = listing.and_then(|listing| listing.shares.into_iter().next());
        share.filter(|share| share.segment_bytes > 0).context("`sake inspect` showed no share")
    }
}
