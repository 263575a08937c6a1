//! What a scheme's file has to supply, and what it gets to work on.

use subtle::Choice;

use crate::kernel::{Aes, BLOCK, Cpu};
use crate::parallel::Span;

/// A scheme's row in Table 1 of the paper, and what else it allows.
///
/// In the formulas `c` is the number of ciphertext blocks, `|C|` the ciphertext with its IV, and
/// `|K|` 16 bytes. `tags` are 16 bytes for each 64 KiB begun. For a scheme that the table lacks, the
/// row is this project's own reading.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SchemeInfo {
    /// The name in print, such as `Rivest AONT`.
    pub title: &'static str,
    /// Whether Table 1 has this row.
    pub in_paper_table: bool,
    /// Passes of a cipher over the data.
    pub encryptions: u8,
    /// XORs of blocks beyond the encryption.
    pub xors: &'static str,
    /// The size of all shares together, for `k = n`.
    pub stored: &'static str,
    /// All shares without the key reveal nothing.
    pub ind_cpa: bool,
    /// How many ciphertext blocks may leak along with the key, if the scheme claims any.
    pub cake: Option<&'static str>,
    /// [`ind_cpa`](Self::ind_cpa) holds, and the key with one share too few reveals nothing either.
    pub sake: bool,
    /// Allows `k < n`.
    pub thresholds: bool,
    /// Allows uneven shares, through [`Sharing::weighted`](crate::Sharing::weighted).
    pub weights: bool,
}

impl SchemeInfo {
    /// One pass of encryption with no promise, for the schemes to fill in.
    pub(super) const BASE: Self = Self {
        title: "",
        in_paper_table: false,
        encryptions: 1,
        xors: "0",
        stored: "|C|",
        ind_cpa: false,
        cake: None,
        sake: false,
        thresholds: false,
        weights: false,
    };

    /// What the schemes with a secret-shared IV have in common.
    pub(super) const SHARED_IV: Self = Self {
        xors: "n",
        stored: "|C| + (n-1)|K|",
        ind_cpa: true,
        cake: Some("n-1"),
        sake: true,
        thresholds: true,
        weights: true,
        ..Self::BASE
    };
}

pub(crate) struct Definition {
    pub(crate) name: &'static str,
    pub(crate) info: SchemeInfo,
    /// Random bytes that the scheme draws.
    pub(crate) coins: usize,
    pub(crate) secret: Secret,
    pub(crate) kernels: Kernels,
    /// The body's parts for a plaintext length and `n`.
    pub(crate) shape: fn(usize, usize) -> Shape,
    /// Turns the padded plaintext into the body, with the coins.
    pub(crate) seal: fn(&mut Body<'_, '_>, &[u8]),
    /// The inverse of `seal`. The coins come filled in if they are the secret, and are otherwise
    /// found in the body and filled in. Says whether the scheme's own check passed.
    pub(crate) open: fn(&mut Body<'_, '_>, &mut [u8]) -> Choice,
}

/// What a scheme runs, which decides how much stack a call must wipe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kernels {
    /// Nothing but AES and XOR.
    Aes,
    /// AEGIS, which takes each chunk in order, so that parity cannot follow it column by column.
    Aegis,
    Keccak,
    Other,
}

/// What is secret-shared beside the body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Secret {
    Nothing,
    Coins,
    /// The plaintext itself. There is no body.
    Plaintext,
}

/// The lengths of a body's parts, in their order. `bulk` and `padded` together are the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) head: usize,
    /// Plaintext that is transformed straight from one of the caller's buffers to another.
    pub(crate) bulk: usize,
    /// The rest of the plaintext, and the zeros after it.
    pub(crate) padded: usize,
    pub(crate) trailer: usize,
}

impl Shape {
    /// A text as long as the plaintext.
    pub(super) fn stream(len: usize, _n: usize) -> Self {
        Self { bulk: len, ..Self::default() }
    }

    /// A text of whole blocks, two or more for each share.
    pub(super) fn padded(len: usize, n: usize) -> Self {
        let bulk = len - len % BLOCK;
        Self {
            bulk,
            padded: len.next_multiple_of(BLOCK).max(2 * n * BLOCK) - bulk,
            ..Self::default()
        }
    }

    pub(crate) fn body_len(&self) -> usize {
        self.head + self.bulk + self.padded + self.trailer
    }
}

/// One call's key and buffers.
pub(crate) struct Body<'a, 'text> {
    pub(crate) cpu: Cpu,
    pub(crate) key: &'a [u8; BLOCK],
    /// Empty but for records, and only their scheme looks at it.
    pub(crate) context: &'a [u8],
    pub(crate) head: &'a mut [u8],
    pub(crate) text: &'a mut Span<'text>,
    pub(crate) trailer: &'a mut [u8],
}

impl Body<'_, '_> {
    /// AES under the user's key.
    #[inline]
    pub(super) fn cipher(&self) -> Aes {
        Aes::new(self.cpu, self.key)
    }
}

/// What `open` returns where a scheme has no check of its own.
pub(super) fn unchecked() -> Choice {
    Choice::from(1)
}
