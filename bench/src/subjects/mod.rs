//! The things that can be measured, behind one interface.

mod allocating;
mod engine;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub mod instructions;
mod kernel_ctr;
mod parity;
mod peer;
mod plain;
mod record;
mod share_files;
mod share_streams;

use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use sake_engine::{Backend, Scheme, Sharing};

use crate::catalog::{Job, Subject};
use crate::results::case::{Case, Op, Setting};
pub use peer::c_library_versions;

/// Benchmarks protect nothing, and no subject's speed depends on its key.
const KEY: [u8; 16] = *b"sake-bench's key";

/// The memory of one case. Each part starts on a page.
pub struct Buffers<'a> {
    pub plaintext: &'a [u8],
    /// What the forward direction writes. In-place work happens here too.
    pub stored: &'a mut [u8],
    /// As long as the plaintext: what the backward direction writes.
    pub output: &'a mut [u8],
}

/// A subject made ready for one setting, in both directions.
///
/// A workload runs its own timing loop, so that cutting the buffers into shares stays off the clock.
pub trait Workload: Send {
    /// The length of [`Buffers::stored`].
    fn stored_len(&self) -> usize;

    /// The bytes that it allocates besides.
    fn heap_len(&self) -> usize {
        0
    }

    /// Whether it works on threads of its own, and not on the current rayon pool.
    fn starts_threads(&self) -> bool {
        false
    }

    /// Takes the buffers over from whichever workload used them last.
    fn load(&mut self, _buffers: &mut Buffers) {}

    /// Makes `calls` forward calls and returns their time.
    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration>;

    /// Makes `calls` backward calls on what `forward` left, and returns their time.
    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration>;

    /// Fails unless the one forward call since `load` gave the right answer, and going back does too.
    fn verify(&mut self, buffers: &mut Buffers) -> Result<()>;

    /// Makes `calls` calls in the direction of `op`, and returns their time.
    fn run(&mut self, op: Op, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        if op.is_forward() { self.forward(buffers, calls) } else { self.backward(buffers, calls) }
    }
}

/// The work of a case, or the reason why its subject cannot do it.
pub fn workload(case: &Case) -> Result<Box<dyn Workload>> {
    let setting = case.setting;
    if !setting.is_valid() {
        bail!("a case needs some bytes, a thread, and a threshold from 1 to its number of shares");
    }
    let subject: Subject = case.subject.parse()?;
    if setting.op == Op::Parity && subject.descriptor().job != Job::Parity {
        let able = Subject::all_where(|subject| subject.job == Job::Parity);
        let able: Vec<_> = able.iter().map(Subject::to_string).collect();
        bail!("the op parity is for {}", able.join(" and "));
    }
    let backend = || case.backend.parse();
    match subject {
        Subject::Scheme(scheme) => engine::workload(scheme, setting, backend()?),
        Subject::Plain(scheme) => plain::workload(scheme, setting),
        Subject::Allocating(scheme) => allocating::workload(scheme, setting, backend()?),
        Subject::ShareFiles(scheme) => share_files::workload(scheme, setting, backend()?),
        Subject::ShareStreams(scheme) => share_streams::workload(scheme, setting, backend()?),
        Subject::Record => record::workload(setting, backend()?),
        Subject::KernelCtr => kernel_ctr::workload(setting, backend()?),
        Subject::KernelParity => parity::engine(setting, backend()?),
        Subject::Peer(peer) => peer::workload(peer, setting),
    }
}

/// The chosen back end, or the best. One that the CPU lacks fails here, and not once for each case.
pub fn usable_backend(chosen: Option<Backend>) -> Result<Backend> {
    let backend = chosen.unwrap_or_else(Backend::best);
    Sharing::new(Scheme::Ctr, 2, 2)?.with_backend(backend)?;
    Ok(backend)
}

fn time(calls: u32, mut call: impl FnMut() -> Result<()>) -> Result<Duration> {
    let start = Instant::now();
    for _ in 0..calls {
        std::hint::black_box(&mut call)()?;
    }
    Ok(start.elapsed())
}

/// How many shares from the front a reconstruction does without.
fn lost_shares(Setting { op, k, n, .. }: Setting) -> Result<usize> {
    if op != Op::ReconstructDegraded {
        return Ok(0);
    }
    ensure!(k < n, "{op} needs a --threshold below the number of shares");
    Ok(k.min(n - k))
}

fn ensure_round_trip(recovered: &[u8], plaintext: &[u8]) -> Result<()> {
    ensure!(recovered == plaintext, "the round trip did not give the plaintext back");
    Ok(())
}

const CACHE_LINE: usize = 64;

/// The room that [`split_aligned`] needs.
fn aligned_len(lengths: &[usize]) -> usize {
    lengths.iter().fold(0, |sum, len| sum.saturating_add(len.next_multiple_of(CACHE_LINE)))
}

/// Parts of the given lengths, each starting on a cache line.
fn split_aligned<'a>(mut buffer: &'a mut [u8], lengths: &[usize]) -> Vec<&'a mut [u8]> {
    let next = |&len: &usize| {
        let (part, rest) =
            std::mem::take(&mut buffer).split_at_mut(len.next_multiple_of(CACHE_LINE));
        buffer = rest;
        &mut part[..len]
    };
    lengths.iter().map(next).collect()
}

fn xor_into(target: &mut [u8], source: &[u8]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target ^= source);
}
