//! One share in memory, with the public facts that travel beside it.

use std::fmt;

use super::{Layout, Sharing};
use crate::Error;
use crate::kernel::wipe;

/// One of the `n` shares of a plaintext. Its piece of the secret is wiped on drop and never printed.
///
/// To store it, keep its [`bytes`](Self::bytes), [`index`](Self::index) and
/// [`plaintext_len`](Self::plaintext_len), and the parameters of the [`Sharing`]. For files, the
/// `stream` module does that and authenticates the data too.
#[derive(Clone)]
pub struct Share {
    pub(super) layout: Layout,
    pub(super) index: usize,
    pub(super) bytes: Vec<u8>,
}

impl Share {
    /// Takes back a share that was stored.
    pub fn new(
        sharing: &Sharing,
        index: usize,
        plaintext_len: usize,
        bytes: Vec<u8>,
    ) -> Result<Self, Error> {
        let layout = sharing.layout(plaintext_len)?;
        layout.check_share(index, bytes.len())?;
        Ok(Self { layout, index, bytes })
    }

    /// Which share this is, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The length of the plaintext, which is public.
    pub fn plaintext_len(&self) -> usize {
        self.layout.plaintext_len
    }

    /// The piece of the secret, then the fragment of the body.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        wipe(&mut self.bytes[..self.layout.piece_len]);
    }
}

impl fmt::Debug for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Share")
            .field("scheme", &self.layout.scheme)
            .field("index", &self.index)
            .field("len", &self.bytes.len())
            .finish_non_exhaustive()
    }
}
