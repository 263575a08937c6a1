//! What one measurement is about.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::{catalog, size};

/// The `backend` of a subject that does not run on the engine's kernels.
pub const LIBRARY: &str = "library";

/// The number of shares wherever a figure does not vary it.
pub const USUAL_SHARES: usize = 4;

/// The size that stands for "in cache".
pub const IN_CACHE: usize = 256 * size::KIB;

/// One block: a call this short is all fixed cost.
pub const ONE_BLOCK: usize = 16;

/// Data and total shares of the cases with parity.
pub const THRESHOLDS: [(usize, usize); 2] = [(3, 5), (10, 16)];

/// Parity alone, over fragments that stay in cache.
pub fn parity_setting((k, n): (usize, usize)) -> Setting {
    Setting::new(Op::Parity, k * 64 * size::KIB).shares(k, n)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Op {
    /// Plaintext to shares; a peer's forward direction
    Share,
    /// The first k shares to plaintext
    Reconstruct,
    /// Share within one buffer
    ShareInPlace,
    /// Reconstruct within one buffer
    ReconstructInPlace,
    /// Reconstruct with as many data shares lost as parity allows
    ReconstructDegraded,
    /// Cauchy parity alone
    Parity,
}

impl Op {
    pub fn is_forward(self) -> bool {
        matches!(self, Op::Share | Op::ShareInPlace | Op::Parity)
    }

    pub fn is_in_place(self) -> bool {
        matches!(self, Op::ShareInPlace | Op::ReconstructInPlace)
    }

    /// The op that undoes this one on the same buffers.
    pub fn inverse(self) -> Option<Op> {
        match self {
            Op::Share => Some(Op::Reconstruct),
            Op::Reconstruct => Some(Op::Share),
            Op::ShareInPlace => Some(Op::ReconstructInPlace),
            Op::ReconstructInPlace => Some(Op::ShareInPlace),
            Op::ReconstructDegraded | Op::Parity => None,
        }
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// The conditions under which subjects are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Setting {
    pub op: Op,
    pub bytes: usize,
    pub k: usize,
    pub n: usize,
    pub threads: usize,
}

impl Setting {
    pub fn is_valid(&self) -> bool {
        self.bytes > 0 && self.threads > 0 && (1..=self.n).contains(&self.k)
    }

    /// The usual number of shares, all of them needed, on one thread.
    pub const fn new(op: Op, bytes: usize) -> Self {
        Setting { op, bytes, k: USUAL_SHARES, n: USUAL_SHARES, threads: 1 }
    }

    pub const fn op(self, op: Op) -> Self {
        Setting { op, ..self }
    }

    pub const fn shares(self, k: usize, n: usize) -> Self {
        Setting { k, n, ..self }
    }

    pub const fn threads(self, threads: usize) -> Self {
        Setting { threads, ..self }
    }

    /// One phrase for each field, so that a caption can drop the one that its chart varies.
    pub fn phrases(&self) -> [String; 4] {
        let plural = if self.threads == 1 { "" } else { "s" };
        [
            self.op.to_string(),
            size::display(self.bytes),
            format!("{}-of-{}", self.k, self.n),
            format!("{} thread{plural}", self.threads),
        ]
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.phrases().join(", "))
    }
}

/// The key of a measurement, unique within a run.
///
/// The names are text, so that results stay readable by a build with other subjects or back ends.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Case {
    pub subject: String,
    #[serde(flatten)]
    pub setting: Setting,
    pub backend: String,
}

impl Case {
    /// `backend` counts only for the engine's own subjects.
    pub fn new(subject: impl fmt::Display, setting: Setting, backend: impl fmt::Display) -> Self {
        let subject = subject.to_string();
        let runs_on_engine = catalog::describe(&subject).runs_on_engine();
        let backend = if runs_on_engine { backend.to_string() } else { LIBRARY.to_owned() };
        Case { subject, setting, backend }
    }

    pub fn with(&self, setting: Setting) -> Self {
        Case { setting, ..self.clone() }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} ({}, {})", self.subject, self.setting, self.backend)
    }
}
