//! A few bytes from all over an upload, by which to tell that the server still has what it confirmed.
//!
//! Some servers empty a file when it is opened again, and one that has crashed may have lost any part.
//! Either can end up with a file of the right length.

use openssh_sftp_protocol::request::RequestInner;

use super::server::{Open, Server};
use crate::site::remote::Trouble;

const SAMPLE_LEN: usize = 16;
const MAX_SAMPLES: usize = 8192;

/// The start of each block. Once those are too many, of every second, and so on.
#[derive(Default)]
pub struct Samples {
    taken: Vec<(u64, [u8; SAMPLE_LEN])>,
    blocks: u64,
    halvings: u32,
}

impl Samples {
    pub fn take(&mut self, offset: u64, block: &[u8]) {
        if self.taken.len() == MAX_SAMPLES {
            self.taken = self.taken.iter().step_by(2).copied().collect();
            self.halvings += 1;
        }
        if self.blocks.trailing_zeros() >= self.halvings {
            self.taken.extend(block.first_chunk().map(|start| (offset, *start)));
        }
        self.blocks += 1;
    }

    pub fn are_all_in(&self, file: &Open, server: &Server) -> Result<bool, Trouble> {
        let ask = |&(offset, _): &(u64, _)| {
            let len = SAMPLE_LEN as u32;
            file.connection.send(RequestInner::Read { handle: file.handle(), offset, len })
        };
        let answers = Vec::from_iter(self.taken.iter().map(ask));
        for (answer, (_, sample)) in answers.iter().zip(&self.taken) {
            let data = server.wait(answer)?.data()?;
            if data.is_empty() || !sample.starts_with(&data) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

#[test]
fn samples_stay_few_and_evenly_spread() {
    let mut samples = Samples::default();
    (0..100_000).for_each(|offset| samples.take(offset, &[0; SAMPLE_LEN]));
    let offsets = samples.taken.iter().map(|&(offset, _)| offset);
    assert!(offsets.eq((0..100_000).step_by(16)));
}
