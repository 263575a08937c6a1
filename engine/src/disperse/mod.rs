//! Spreads a body and a secret over `n` shares, the same way for every scheme.
//!
//! The body is long and already encrypted, so it is only cut: into `k` *fragments*, to which an
//! erasure code adds `n - k` of parity. Any `k` give it back, but fewer still show parts of it. The
//! secret is short, so it can afford real secret sharing: each share gets a *piece* as long as the
//! secret, and fewer than `k` pieces say nothing at all.

mod fragments;
mod interpolate;
mod parity;
mod pieces;

pub(crate) use fragments::Fragments;
pub(crate) use parity::CodingMatrix;
pub(crate) use pieces::Threshold;
