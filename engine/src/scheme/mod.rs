//! The schemes. Each is one file with one `Definition`, and one line in the registry below.
//!
//! A scheme turns the key, some random bytes and the plaintext into a *body*, and may name a short
//! *secret*. `sharing` does the rest for all of them: it cuts the body into fragments, and
//! secret-shares the secret. The schemes in this folder are the ones to use, and those in `baseline`
//! are there to compare with.
//!
//! The formulas use the notation of `docs/schemes.md`: `E(K, X)` is AES, `CTR(K, N, P)` is counter
//! mode from counter `N`, `‖` joins, and `fold` is the XOR of all blocks.

mod baseline;
mod counter_mode;
mod definition;
mod keyak;
pub(crate) mod rossake;
mod rossake_aegis;
pub(crate) mod rossake_aes;
pub(crate) mod ssake;
mod ssake_wrap;

use std::{fmt, str::FromStr};

use baseline::aont::{aont_rs, boyko, desai, rivest};
use baseline::{bastion, ctr, pss, ssms, stinson};
pub use definition::SchemeInfo;
pub(crate) use definition::{Body, Definition, Kernels, Secret, Shape};

use crate::Error;

macro_rules! registry {
    ($($(#[$doc:meta])* $variant:ident => $definition:path,)*) => {
        /// A way to turn a plaintext into shares.
        ///
        /// Several are here only for comparison, and do not survive a leaked key or ignore the key
        /// altogether. [`Scheme::info`] says which.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Scheme {
            $($(#[$doc])* $variant,)*
        }

        impl Scheme {
            /// Every scheme.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub(crate) fn definition(self) -> &'static Definition {
                match self {
                    $(Self::$variant => &$definition,)*
                }
            }
        }
    };
}

registry! {
    /// Plain AES-128-CTR, cut into fragments. **Falls with its key.**
    Ctr => ctr::CTR,
    /// Krawczyk's secret sharing made short. **Ignores the key.**
    Ssms => ssms::SSMS,
    /// Rivest's package transform. **Ignores the key.**
    RivestAont => rivest::AONT,
    /// Rivest's package transform, then encryption.
    RivestAon => rivest::AON,
    /// Desai's counter transform. **Ignores the key.**
    DesaiAont => desai::AONT,
    /// Desai's counter transform, then encryption.
    DesaiAon => desai::AON,
    /// Boyko's OAEP transform. **Ignores the key.**
    BoykoAont => boyko::AONT,
    /// Boyko's OAEP transform, then encryption.
    BoykoAon => boyko::AON,
    /// Resch and Plank's AONT-RS. **Ignores the key.**
    AontRs => aont_rs::AONT_RS,
    /// Encryption, then Stinson's linear transform.
    Stinson => stinson::STINSON,
    /// Karame and others' Bastion. For comparison only: a patent appears to claim it.
    Bastion => bastion::BASTION,
    /// AES-128-CTR with each block XOR the one before, and the IV secret-shared.
    Ssake => ssake::SSAKE,
    /// SSAKE for existing CTR ciphertext, without its key: see [`Sharing::wrap`](crate::Sharing::wrap).
    SsakeWrap => ssake_wrap::WRAP,
    /// A pad from 24-round Keccak of the key and a secret-shared IV.
    Rossake => rossake::KECCAK,
    /// ROSSake on TurboSHAKE128.
    RossakeTurbo => rossake::TURBO,
    /// ROSSake on AES-256, keyed by the key and the IV together.
    RossakeAes => rossake_aes::ROSSAKE_AES,
    /// ROSSake on Lake Keyak: serial, and it authenticates.
    RossakeKeyak => keyak::KEYAK,
    /// Perfect secret sharing: every share is as long as the plaintext. **Ignores the key.**
    Pss => pss::PSS,
    /// ROSSake on AEGIS-128X4: the fastest, and it authenticates. [`Records`](crate::Records) uses it.
    RossakeAegis => rossake_aegis::ROSSAKE_AEGIS,
}

impl Scheme {
    /// The name that [`FromStr`] reads, such as `rossake-aes`.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// What the scheme protects against, and at what cost.
    pub fn info(self) -> &'static SchemeInfo {
        &self.definition().info
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let named = |scheme: &Self| scheme.name().eq_ignore_ascii_case(name);
        let found = Self::ALL.iter().copied().find(named);
        found.ok_or_else(|| Error::UnknownScheme { name: name.into() })
    }
}
