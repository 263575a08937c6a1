//! The `sake` binary on folders.
#![cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, unused_imports, reason = "tests that are left out here use them")
)]

#[path = "../common/mod.rs"]
mod common;
mod damage;
mod dishonest_site;
mod forge;
mod inputs;
#[cfg(unix)]
mod interruptions;
mod keys;
#[cfg(unix)]
mod limits;
mod messages;
mod names;
#[cfg(target_os = "linux")]
mod odd_media;
mod outputs;
mod placement;
#[cfg(unix)]
mod prompts;
mod repair;
mod round_trips;
mod splitting;
#[cfg(unix)]
mod terminal;
mod whatever_one_site_does;
#[cfg(windows)]
mod windows;

use common::*;

/// Edits the header of a share with one slot, and writes it to both ends with a checksum to match.
fn forge_header(share: &mut Vec<u8>, edit: impl Fn(&mut [u8])) {
    let len = 153 + 61 + 32 * usize::from(share[12]);
    let (signed, checksum) = share[..len].split_last_chunk_mut().unwrap();
    edit(signed);
    *checksum = blake3::derive_key("sake share file v1 header checksum", signed);
    share.truncate(share.len() - len);
    share.extend_from_within(..len);
}
