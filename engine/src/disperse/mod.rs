//! Spreads a body and a secret over `n` shares, the same way for every scheme.

mod fragments;
mod interpolate;
mod parity;
mod pieces;

pub(crate) use fragments::Fragments;
pub(crate) use parity::Recipe;
pub(crate) use pieces::Threshold;
