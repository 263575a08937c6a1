//! The key that a key file gives to records.

use crate::secret::on_wiped_stack;
use crate::stream::{self, Credential};
use crate::{Error, Key};

/// Part of the format, so it can never change.
const CONTEXT: &str = "sake record v1 key";

const IDENTITY: &str =
    "this is an identity file, and records need a key file; make one with `sake keygen`";

impl Key {
    /// The key for records that a key file stands for, such as one from `sake keygen` or from
    /// [`Credential::to_key_file`]. The same file can also lock share files.
    pub fn from_key_file(contents: impl AsRef<[u8]>) -> Result<Self, Error> {
        let credential = Credential::from_key_file(contents.as_ref()).map_err(|error| {
            let stream::Error::BadText { reason } = error else {
                unreachable!("reading a key file fails only on its text")
            };
            Error::BadKeyFile { reason }
        })?;
        if !credential.recipients().is_empty() {
            return Err(Error::BadKeyFile { reason: IDENTITY });
        }
        Ok(on_wiped_stack(|| {
            let derived = blake3::derive_key(CONTEXT, &credential.secret);
            Self::from_bytes(&derived.as_chunks().0[0])
        }))
    }
}
