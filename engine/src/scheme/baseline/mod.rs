//! The schemes that SSAKE and ROSSake are compared with. Each protects against less, or is slower.
//!
//! They run on the same kernels and are tuned as hard, so that the comparison is fair.

pub(super) mod aont;
pub(super) mod bastion;
pub(super) mod ctr;
pub(super) mod pss;
pub(super) mod ssms;
pub(super) mod stinson;
