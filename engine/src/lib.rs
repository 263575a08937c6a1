//! Secret sharing that survives a leaked key.
//!
//! ```
//! use sake_engine::{Key, Records};
//!
//! let records = Records::new(Key::generate()?, 2, 3)?;
//! let shares = records.share(b"the only copy", b"users/17")?; // one for each of three sites
//!
//! let from_sites = [None, Some(&shares[1]), Some(&shares[2])]; // the first site is lost
//! let record = records.reconstruct(&from_sites, b"users/17")?;
//! assert_eq!(record.plaintext, b"the only copy");
//! # Ok::<(), sake_engine::Error>(())
//! ```
//!
//! All the shares without the key reveal nothing but the length, and neither does the key with one
//! share too few. A site that changes its share is found out. The code has not been audited.
//!
//! | You have | Take |
//! |---|---|
//! | Rows, tokens, messages or cache entries | [`Records`] |
//! | Files and streams of any size | [`stream`] |
//! | A need for another scheme, uneven shares or work in place | [`Sharing`] |
//!
//! # Bare schemes
//!
//! A [`Sharing`] runs any [`Scheme`], and leaves the bookkeeping to you. Only those whose
//! [`SchemeInfo::sake`] is true survive a leaked key; the others are here for comparison.
//!
//! ```
//! use sake_engine::{Key, Scheme, Sharing};
//!
//! let key = Key::generate()?;
//! let sharing = Sharing::new(Scheme::RossakeAegis, 3, 5)?;
//! let shares = sharing.share(&key, b"the only copy")?;
//! assert_eq!(sharing.reconstruct(&key, &shares[2..])?, b"the only copy");
//! # Ok::<(), sake_engine::Error>(())
//! ```
//!
//! ## Into your own buffers
//!
//! The body is written once, straight to where it belongs.
//!
//! ```
//! # use sake_engine::{Key, Scheme, Sharing};
//! # let (key, sharing) = (Key::generate()?, Sharing::new(Scheme::RossakeAegis, 2, 3)?);
//! let plaintext = [7; 1000];
//! let layout = sharing.layout(plaintext.len())?;
//! let mut shares: Vec<Vec<u8>> = (0..3).map(|i| vec![0; layout.share_len(i)]).collect();
//! sharing.share_into(&key, &plaintext, &mut shares)?;
//!
//! let mut restored = [0; 1000];
//! sharing.reconstruct_into(&key, &[(2, &shares[2]), (0, &shares[0])], &mut restored)?;
//! assert_eq!(restored, plaintext);
//! # Ok::<(), sake_engine::Error>(())
//! ```
//!
//! ## In place
//!
//! ```
//! # use sake_engine::{Key, Scheme, Sharing};
//! # let (key, sharing) = (Key::generate()?, Sharing::new(Scheme::RossakeAegis, 3, 3)?);
//! let layout = sharing.layout(1000)?;
//! let mut buffer = vec![0; layout.in_place_len()];
//! buffer[layout.plaintext_range()].fill(7);
//! sharing.share_in_place(&key, &mut buffer, 1000)?;
//! let first_share = [&buffer[layout.piece_range(0)], &buffer[layout.fragment_range(0)]].concat();
//! # assert_eq!(first_share.len(), layout.share_len(0));
//!
//! sharing.reconstruct_in_place(&key, &mut buffer, 1000)?;
//! assert_eq!(buffer[layout.plaintext_range()], [7; 1000]);
//! # Ok::<(), sake_engine::Error>(())
//! ```
#![warn(missing_docs)]

mod declassify;
mod disperse;
mod error;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod kernel;
mod parallel;
mod records;
mod scheme;
mod secret;
mod sharing;
pub mod stream;
#[cfg(feature = "valgrind")]
#[doc(hidden)]
pub mod valgrind;

pub use error::Error;
pub use kernel::Backend;
pub use records::{Record, Records};
pub use scheme::{Scheme, SchemeInfo};
pub use secret::Key;
pub use sharing::{Layout, Share, Sharing};

/// Calls that are easy to misuse.
pub mod hazmat {
    pub use crate::sharing::share_with_coins;
}

#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;
