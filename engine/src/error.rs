//! What can go wrong in memory.

use crate::{Backend, Scheme};

/// Why a call was refused or failed. Each message names the cause and the next step.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// `k` and `n` are not within `2 ≤ k ≤ n ≤ 255`.
    #[error("cannot share {k} of {n}: choose k and n with 2 ≤ k ≤ n ≤ 255")]
    BadThreshold {
        /// The number of shares that were to reconstruct.
        k: usize,
        /// The number of shares.
        n: usize,
    },
    /// The scheme only allows `k = n`.
    #[error(
        "{scheme} needs k = n: it rests on part of its body staying unseen, which has not been \
         analysed with parity; use ssake or a rossake scheme for k < n"
    )]
    ThresholdUnsupported {
        /// The scheme that refused.
        scheme: Scheme,
    },
    /// The scheme does not allow uneven shares.
    #[error("{scheme} cannot make uneven shares; use ssake or a rossake scheme")]
    WeightsUnsupported {
        /// The scheme that refused.
        scheme: Scheme,
    },
    /// Every weight is zero.
    #[error("all weights are zero, so no share would hold the data; give one a weight above zero")]
    ZeroWeights,
    /// `wrap` and `unwrap` were used with another scheme than `ssake-wrap`, or the reverse.
    #[error(
        "this call does not fit {scheme}: ssake-wrap uses wrap and unwrap, every other scheme share and reconstruct"
    )]
    WrongCall {
        /// The scheme of the sharing.
        scheme: Scheme,
    },
    /// No scheme has this name.
    #[error("unknown scheme {name:?}; choose one of {}", list(Scheme::ALL.iter()))]
    UnknownScheme {
        /// The name that was given.
        name: String,
    },
    /// No back end has this name.
    #[error("unknown back end {name:?}; choose one of {}", list(Backend::ALL.iter()))]
    UnknownBackend {
        /// The name that was given.
        name: String,
    },
    /// This CPU or this build lacks the back end.
    #[error(
        "this CPU or build cannot run the {backend} back end; choose one of {}",
        list(Backend::ALL.iter().filter(|backend| backend.is_available()))
    )]
    BackendUnavailable {
        /// The back end that was asked for.
        backend: Backend,
    },
    /// Fewer than `k` different shares were given.
    #[error("too few shares: have {have}, need {need}; fetch more of them")]
    MissingShares {
        /// The number of different shares that were given.
        have: usize,
        /// `k`.
        need: usize,
    },
    /// Two different shares claim one index.
    #[error("two different shares have index {index}; leave out the damaged or foreign one")]
    ConflictingShares {
        /// The index that they claim.
        index: usize,
    },
    /// A share's scheme, `k`, `n`, weights or plaintext length differs from the rest.
    #[error("share {index} was made with another scheme, k, n, weights or length; leave it out")]
    MismatchedShare {
        /// The share's index.
        index: usize,
    },
    /// An index is `n` or more.
    #[error("there is no share {index} among {n}; indices count from 0")]
    BadIndex {
        /// The index that was given.
        index: usize,
        /// The number of shares.
        n: usize,
    },
    /// A share, or the buffer for one, has the wrong length.
    #[error(
        "share {index} has {found} bytes but should have {expected}; check the plaintext length, and that the share is whole"
    )]
    WrongShareSize {
        /// The share's index.
        index: usize,
        /// The length that the layout gives it.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// The number of output buffers is not `n`.
    #[error("got {found} buffers for {expected} shares; pass one for each share")]
    WrongBufferCount {
        /// `n`.
        expected: usize,
        /// The number of buffers.
        found: usize,
    },
    /// The buffer for an in-place call has the wrong length.
    #[error(
        "the buffer has {found} bytes but should have {expected}; size it with Layout::in_place_len"
    )]
    WrongBufferSize {
        /// The length that the layout asks for.
        expected: usize,
        /// The buffer's length.
        found: usize,
    },
    /// Supplied coins are not as many as the scheme draws.
    #[error("got {found} bytes of coins but the scheme draws {expected}; supply exactly those")]
    WrongCoinCount {
        /// The bytes that the scheme and the dispersal draw.
        expected: usize,
        /// The bytes supplied.
        found: usize,
    },
    /// The shares of so long a plaintext would not fit the address space.
    #[error(
        "the shares of {len} bytes would not fit in memory; check the length, or share in parts"
    )]
    TooLong {
        /// The plaintext length that was given.
        len: usize,
    },
    /// A tag, canary or padding is wrong. No plaintext was released.
    #[error(
        "the shares failed {scheme}'s check: the key or a record's context is wrong, or a share is damaged, stale or foreign; check those, then try other shares"
    )]
    Corrupt {
        /// The scheme whose check failed.
        scheme: Scheme,
    },
    /// A record must be shorter than 4 GiB.
    #[error("{len} bytes are too many for a record, which is under 4 GiB; use share files instead")]
    RecordTooLong {
        /// The plaintext length that was given.
        len: usize,
    },
    /// The number of places for a record's shares is not `n`.
    #[error(
        "got {found} places for {expected} shares; pass one for each site, in order, and None where a site gave nothing"
    )]
    WrongPlaceCount {
        /// `n`.
        expected: usize,
        /// The number of places.
        found: usize,
    },
    /// A record's share is not what its place should hold, and too few others are left.
    #[error("too few sound shares are left, since the one at place {index} {reason}")]
    BadShare {
        /// The first such share's place, from 0.
        index: usize,
        /// What is wrong with it, and the next step. The wording may change.
        reason: &'static str,
    },
    /// The buffer for a record's plaintext is too short.
    #[error("the record has {needed} bytes but the buffer only {found}; pass a longer one")]
    BufferTooShort {
        /// The record's length, on which `k` shares agree.
        needed: usize,
        /// The buffer's length.
        found: usize,
    },
    /// The text is not that of a key file.
    #[error("{reason}")]
    BadKeyFile {
        /// What is wrong with it, and the next step. It never quotes the text.
        reason: &'static str,
    },
    /// The operating system gave no random bytes.
    #[error(
        "the system's random generator failed ({cause}); nothing was shared, try again once it works"
    )]
    Randomness {
        /// The system's own words.
        cause: String,
    },
}

fn list(names: impl Iterator<Item = impl ToString>) -> String {
    names.map(|name| name.to_string()).collect::<Vec<_>>().join(", ")
}
