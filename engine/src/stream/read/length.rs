//! Finds the file's true length, which only its last manifest can prove.

use super::ShareSet;
use crate::stream::{Error, Source};

impl<S: Source> ShareSet<S> {
    /// The file's authenticated length. The set must be unlocked.
    ///
    /// It reads the last stripe's manifest from `k` sites, and remembers the answer. Only if most
    /// shares were cut or extended does it have to search among the other manifests.
    pub fn file_len(&mut self) -> Result<u64, Error> {
        if self.keys.is_none() {
            return Err(Error::Locked);
        }
        let len = match self.file_len {
            Some(len) => len,
            None => self.find_len()?,
        };
        self.file_len = Some(len);
        self.check_lengths(len);
        Ok(len)
    }

    fn find_len(&mut self) -> Result<u64, Error> {
        let geometry = self.geometry();
        let guess = geometry.stripe_at(self.estimated_len());
        let mut stripe = guess;
        while let Some(manifest) = self.fetcher().manifest(stripe)? {
            if let Some(len) = geometry.file_len(stripe, &manifest) {
                return Ok(len);
            }
            stripe += 1;
        }
        if stripe == guess
            && let Some(len) = self.len_before(guess)?
        {
            return Ok(len);
        }
        self.members.iter_mut().for_each(|member| member.blame(stripe));
        Err(Error::TooFewShares { stripe: Some(stripe), have: 0, need: geometry.k })
    }

    /// The file's length, if the nearest authentic manifest before `stripe` is the last one. Padding
    /// on `k` shares raises the estimate, and then a stripe that is missed there never existed.
    pub(super) fn len_before(&mut self, stripe: u64) -> Result<Option<u64>, Error> {
        let geometry = self.geometry();
        let fetcher = self.fetcher();
        for earlier in (0..stripe).rev() {
            if let Some(manifest) = fetcher.manifest(earlier)? {
                return Ok(geometry.file_len(earlier, &manifest));
            }
        }
        Ok(None)
    }
}
