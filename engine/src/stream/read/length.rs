//! Finds the file's true length, which only its last manifest can prove.

use super::ShareSet;
use crate::stream::format::manifest::{Geometry, Manifest};
use crate::stream::{Error, Source};

/// The end of a file, as enough sites have vouched for it.
#[derive(Clone)]
pub(super) struct Ending {
    pub(super) file_len: u64,
    pub(super) manifest: Manifest,
}

impl Ending {
    /// `None` unless this is the last stripe.
    fn at(geometry: Geometry, stripe: u64, manifest: Manifest) -> Option<Self> {
        Some(Self { file_len: geometry.file_len(stripe, &manifest)?, manifest })
    }
}

impl<S: Source> ShareSet<S> {
    /// The file's authenticated length. The set must be unlocked.
    ///
    /// It reads the last stripe's manifest from `k` sites, and remembers the answer. Only if most
    /// shares were cut or extended does it have to search among the other manifests.
    pub fn file_len(&mut self) -> Result<u64, Error> {
        if self.keys.is_none() {
            return Err(Error::Locked);
        }
        let ending = match self.ending.take() {
            Some(ending) => ending,
            None => self.find_ending()?,
        };
        let len = self.ending.insert(ending).file_len;
        self.check_lengths(len);
        Ok(len)
    }

    fn find_ending(&mut self) -> Result<Ending, Error> {
        let geometry = self.geometry();
        let guess = geometry.stripe_at(self.estimated_len());
        let mut stripe = guess;
        while let Some(manifest) = self.fetcher().manifest(stripe)? {
            if let Some(ending) = Ending::at(geometry, stripe, manifest) {
                return Ok(ending);
            }
            stripe += 1;
        }
        if stripe == guess
            && let Some(ending) = self.ending_before(guess)?
        {
            return Ok(ending);
        }
        self.members.iter_mut().for_each(|member| member.blame(stripe));
        Err(Error::TooFewShares { stripe: Some(stripe), have: 0, need: geometry.k })
    }

    /// The file's end, if the nearest authentic manifest before `stripe` is the last one. Padding
    /// on `k` shares raises the estimate, and then a stripe that is missed there never existed.
    pub(super) fn ending_before(&mut self, stripe: u64) -> Result<Option<Ending>, Error> {
        let geometry = self.geometry();
        let fetcher = self.fetcher();
        for earlier in (0..stripe).rev() {
            if let Some(manifest) = fetcher.manifest(earlier)? {
                return Ok(Ending::at(geometry, earlier, manifest));
            }
        }
        Ok(None)
    }
}
