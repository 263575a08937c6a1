//! Marks a set as the successor of another, so that an interrupted change of keys can go on.
//!
//! A second run finds shares where it was going to write, and has to know whether they are the first
//! run's work or someone's only copy. It may have only a recipient, and so cannot open them. Therefore
//! half of a successor's `set_id` is a MAC under a key of the old set. To anyone who has not opened
//! that set, it is as random as the other half.

use std::fmt;
use std::sync::Arc;

use zeroize::Zeroizing;

use super::Splitter;
use crate::secret::on_wiped_stack;
use crate::stream::format::digest::{self, Digest, context};
use crate::stream::{Credential, Error, ShareInfo, ShareSet};

const RANDOM_LEN: usize = 8;

/// The key of the mark.
#[derive(Clone)]
pub(super) struct Succession(Arc<Zeroizing<Digest>>);

impl Succession {
    pub(super) fn marked(&self, mut set_id: [u8; 16]) -> [u8; 16] {
        let (random, mark) = set_id.split_at_mut(RANDOM_LEN);
        let mac = digest::mac(&self.0, context::SUCCESSOR_MARK, &[random]);
        mark.copy_from_slice(&mac[..mark.len()]);
        set_id
    }
}

impl fmt::Debug for Succession {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Succession").finish_non_exhaustive()
    }
}

impl Splitter {
    /// Marks the sets that it makes as successors of `old`, which must be unlocked. `credentials` are
    /// those that the split will be given. The mark shows only to [`made`](Self::made).
    pub fn succeeding<S>(
        self,
        old: &ShareSet<S>,
        credentials: &[Credential],
    ) -> Result<Self, Error> {
        let keys = old.keys.as_deref().ok_or(Error::Locked)?;
        // Keys and passphrases stay out, or one new share would let a past reader test guesses at them.
        let mut recipients: Vec<_> = credentials.iter().flat_map(Credential::public_keys).collect();
        recipients.sort_unstable();
        let shape = [self.threshold.k as u8, self.threshold.n as u8];
        let parts = [&shape[..], recipients.as_flattened(), self.scheme.name().as_bytes()];
        let key = on_wiped_stack(|| Arc::new(keys.mac(context::SUCCESSOR_KEY, &parts).into()));
        let mut splitter = self;
        splitter.succession = Some(Succession(key));
        Ok(splitter)
    }

    /// Whether a share's header bears the mark of [`succeeding`](Self::succeeding) the same set, with
    /// the same scheme, `k`, `n` and recipients. Its keys and passphrases may be others, and anyone who
    /// has seen a mark can copy it into a header of their own.
    pub fn made(&self, share: &ShareInfo) -> bool {
        self.succession.as_ref().is_some_and(|succession| {
            digest::same(&on_wiped_stack(|| succession.marked(share.set_id)), &share.set_id)
        })
    }
}
