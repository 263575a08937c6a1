//! The key that a key file gives to records.

use crate::secret::on_wiped_stack;
use crate::stream::{self, Credential};
use crate::{Error, Key};

/// Part of the format, so it can never change.
const CONTEXT: &str = "sake record v1 key";

impl Key {
    /// The key for records that a key file stands for, such as one from `sake keygen` or from
    /// [`Credential::to_key_file`]. The same file can also lock share files.
    pub fn from_key_file(contents: impl AsRef<[u8]>) -> Result<Self, Error> {
        let credential = match Credential::from_key_file(contents.as_ref()) {
            Ok(credential) if credential.recipients().is_empty() => credential,
            Ok(_) => {
                return Err(Error::BadKeyFile {
                    reason: "this is an identity file, and records need a key file; make one with `sake keygen`",
                });
            }
            Err(stream::Error::BadText { reason }) => return Err(Error::BadKeyFile { reason }),
            Err(_) => return Err(Error::BadKeyFile { reason: "not a key file" }),
        };
        Ok(on_wiped_stack(|| {
            let derived = blake3::derive_key(CONTEXT, &credential.secret);
            Self::from_bytes(&derived.as_chunks().0[0])
        }))
    }
}
