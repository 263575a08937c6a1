//! Makes a new set of shares.
//!
//! A [`Splitter`] holds the choices. It draws a `NewSet`, which seals stripes and writes their records,
//! and then either runs a whole input through that, or hands it to a [`ShareWriter`].

mod feed;
mod new_set;
mod splitter;
mod succession;
mod writer;

pub use splitter::{Split, Splitter};
pub use writer::ShareWriter;
