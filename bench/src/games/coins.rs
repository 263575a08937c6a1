//! Repeatable randomness: SHA-256 of a seed, a purpose and a counter.

use sha2::{Digest, Sha256};

/// Streams for different purposes say nothing about each other, or about the seed.
pub struct Coins {
    key: [u8; 32],
    counter: u64,
}

impl Coins {
    pub fn new(seed: u64, purpose: &str) -> Self {
        let key = Sha256::new().chain_update(seed.to_le_bytes()).chain_update(purpose).finalize();
        Coins { key: key.into(), counter: 0 }
    }

    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        while bytes.len() < len {
            self.counter += 1;
            let hash =
                Sha256::new().chain_update(self.key).chain_update(self.counter.to_le_bytes());
            bytes.extend(hash.finalize());
        }
        bytes.truncate(len);
        bytes
    }

    pub fn block(&mut self) -> [u8; 16] {
        let bytes = self.bytes(16);
        std::array::from_fn(|index| bytes[index])
    }

    pub fn bit(&mut self) -> usize {
        usize::from(self.bytes(1)[0] & 1)
    }
}
