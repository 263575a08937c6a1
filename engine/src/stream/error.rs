//! What can go wrong with share files.

use std::io::{self, ErrorKind};

use super::{Fingerprint, SetInfo};
use crate::Scheme;

/// Why a call on share files failed. Damage that could be worked around is no error; it is in
/// [`ShareSet::reports`](super::ShareSet::reports).
///
/// # Inside an `io::Error`
///
/// The streams' calls return an [`io::Error`], from which `downcast` gets this one back.
///
/// ```
/// use std::io::{Cursor, ErrorKind, Write};
///
/// use sake_engine::Scheme;
/// use sake_engine::stream::{Credential, Error, Splitter};
///
/// let keys = [Credential::generate_key()?];
/// let too_small = [Cursor::new([0; 100]), Cursor::new([0; 100])];
/// let mut writer = Splitter::new(Scheme::RossakeAes, 2, 2)?.writer(&keys, too_small)?;
/// let error = writer.write_all(&vec![7; 1 << 20]).and_then(|()| writer.flush()).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::WriteZero);
/// assert!(matches!(error.downcast::<Error>(), Ok(Error::Output { position: 0, .. })));
/// assert!(matches!(writer.finish(), Err(Error::Abandoned)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A bad `k`, `n` or index, a wrong number of outputs, or no randomness.
    #[error(transparent)]
    Engine(#[from] crate::Error),
    /// Share files do not offer this scheme.
    #[error("share files cannot use {scheme}; choose rossake-aes, ssake, rossake or rossake-turbo")]
    UnsupportedScheme {
        /// The scheme that was asked for.
        scheme: Scheme,
    },
    /// A split was given no credential, or more than a header holds.
    #[error(
        "a set takes 1 to 16 keys and passphrases, of which a recipient counts as two, and not {found}"
    )]
    CredentialCount {
        /// How many were given, with a recipient as two.
        found: usize,
    },
    /// A key file, passphrase or fingerprint cannot be read.
    #[error("{reason}")]
    BadText {
        /// What is wrong, and what to do. It never quotes a secret.
        reason: &'static str,
    },
    /// A passphrase's hash needs more memory than there is.
    #[error("the passphrase needs {kib} KiB of memory to be checked; free some, or use a key file")]
    OutOfMemory {
        /// The memory cost of its slot.
        kib: u32,
    },
    /// Reading the plaintext failed.
    #[error("cannot read the input: {0}")]
    Input(io::Error),
    /// Writing an output failed.
    #[error("cannot write output {position}: {cause}")]
    Output {
        /// Which of the outputs that were given, from 0.
        position: usize,
        /// What it said.
        cause: io::Error,
    },
    /// No source has a header that can be used.
    #[error(
        "found no share with a sound header; check the names and permissions, or fetch other shares"
    )]
    NoShares {
        /// For each source, what is wrong with it.
        faults: Vec<super::Fault>,
    },
    /// A share uses something that this release does not know.
    #[error("a share uses {what}, which this release does not know; upgrade sake")]
    Newer {
        /// The version, scheme or extension.
        what: String,
    },
    /// Shares of several sets were given, and none was picked.
    #[error("the shares belong to {} different sets; pick one by its fingerprint", .sets.len())]
    SeveralSets {
        /// Each set, with the positions of the sources that claim to belong to it.
        sets: Vec<(SetInfo, Vec<usize>)>,
    },
    /// No share has the fingerprint that was asked for.
    #[error(
        "no share belongs to set {fingerprint}; check the fingerprint, or fetch that set's shares"
    )]
    SetNotFound {
        /// The fingerprint that was asked for.
        fingerprint: Fingerprint,
    },
    /// Fewer than `k` shares are sound.
    #[error("too few sound shares{}: have {have}, need {need}; fetch more shares or other copies", place(*.stripe))]
    TooFewShares {
        /// The stripe that they are too few for, or `None` for the headers.
        stripe: Option<u64>,
        /// How many are sound.
        have: usize,
        /// `k`.
        need: usize,
    },
    /// Without the key, too few shares have a sound manifest to rule out a forgery.
    #[error(
        "too few shares have the manifest of stripe {stripe}: have {have}, need {need} without the key; give the key, or more shares"
    )]
    Unconfirmed {
        /// The stripe.
        stripe: u64,
        /// How many have it.
        have: usize,
        /// `k`.
        need: usize,
    },
    /// Well-formed shares contradict each other, and only the key can tell which were altered.
    #[error("the shares contradict each other{}, and not by accident; give the key to tell which are true", place(*.stripe))]
    Disputed {
        /// The first stripe that they disagree on, or `None` for the headers.
        stripe: Option<u64>,
    },
    /// What was rebuilt from shares that agree does not have the hash that they list for it.
    #[error("the shares contradict their own hashes{}, from forgery or faulty memory; join with the key from the first k shares, and split again", place(*.stripe))]
    Inconsistent {
        /// The stripe, or `None` for the headers.
        stripe: Option<u64>,
    },
    /// The headers are sound and enough, but no credential opens them.
    #[error("wrong key or passphrase; try the one used to split, whose kind inspect shows")]
    WrongKey,
    /// The plaintext was asked for before the set was unlocked.
    #[error("the set is locked; call unlock with a key or passphrase first")]
    Locked,
    /// A range starts after the end of the plaintext.
    #[error("the range starts beyond the file's {len} bytes; choose an earlier start")]
    BeyondEnd {
        /// The length of the plaintext.
        len: u64,
    },
    /// Two manifests of one stripe differ and both pass their MAC, so someone who has opened the
    /// set rewrote one. Only the user can know which.
    #[error(
        "the shares hold different versions of stripe {stripe}, and the key vouches for each: someone who once opened this set rewrote some; leave out the side that you distrust"
    )]
    Forked {
        /// The stripe.
        stripe: u64,
        /// For each version, the positions of the sources that hold it.
        sides: Vec<Vec<usize>>,
    },
    /// Authentic headers differ in which keys open the set, so a rebuilt share might lock one out.
    #[error(
        "some headers change which keys open the set, in a way that this key or the other sites do not confirm; give the newer key and more shares, or leave those out if nobody changed the keys"
    )]
    KeysChanged {
        /// The positions of the sources with those headers.
        positions: Vec<usize>,
    },
    /// A writer was used after one of its calls had failed, or a stream in a process that inherited
    /// it through a fork.
    #[error("this stream has failed before, or was opened before a fork; open a new one")]
    Abandoned,
}

impl Error {
    /// For `map_err`, on a call to the output at `position`.
    pub(crate) fn output(position: usize) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Output { position, cause }
    }
}

/// Keeps the error whole. The kind is that of the input's or output's own error, `InvalidData` for
/// shares that cannot be used, and never one that invites trying again.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match &error {
            Error::Input(cause) | Error::Output { cause, .. } => match cause.kind() {
                ErrorKind::Interrupted | ErrorKind::WouldBlock => ErrorKind::Other,
                kind => kind,
            },
            Error::NoShares { .. }
            | Error::SeveralSets { .. }
            | Error::TooFewShares { .. }
            | Error::Unconfirmed { .. }
            | Error::Disputed { .. }
            | Error::Inconsistent { .. }
            | Error::Forked { .. }
            | Error::KeysChanged { .. } => ErrorKind::InvalidData,
            Error::UnsupportedScheme { .. }
            | Error::CredentialCount { .. }
            | Error::BadText { .. }
            | Error::WrongKey
            | Error::Locked
            | Error::BeyondEnd { .. } => ErrorKind::InvalidInput,
            Error::SetNotFound { .. } => ErrorKind::NotFound,
            Error::Newer { .. } => ErrorKind::Unsupported,
            Error::OutOfMemory { .. } => ErrorKind::OutOfMemory,
            Error::Engine(_) | Error::Abandoned => ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

fn place(stripe: Option<u64>) -> String {
    stripe.map_or_else(String::new, |stripe| format!(" in stripe {stripe}"))
}
