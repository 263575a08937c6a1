//! Cauchy parity alone: the plaintext as k equal fragments in, n - k parity fragments out.

use std::time::Duration;

use anyhow::{Result, bail, ensure};
use sake_engine::{Backend, internals};

use super::{Buffers, Workload, aligned_len, split_aligned, time};
use crate::results::case::{Op, Setting};

/// With shorter fragments, the few bytes that equal fragments leave over would distort the rate.
const MIN_FRAGMENT: usize = 64;

pub trait Encoder: Send {
    /// Makes `calls` calls and returns their time. All fragments have one length.
    fn encode(&mut self, data: &[&[u8]], parity: &mut [&mut [u8]], calls: u32) -> Result<Duration>;
}

impl Encoder for Backend {
    fn encode(&mut self, data: &[&[u8]], parity: &mut [&mut [u8]], calls: u32) -> Result<Duration> {
        time(calls, || Ok(internals::parity(*self, data, parity)?))
    }
}

pub fn engine(setting: Setting, backend: Backend) -> Result<Box<dyn Workload>> {
    workload(setting, || backend)
}

/// Calls `encoder` only once the setting is known to have parity.
pub fn workload<E: Encoder + 'static>(
    setting: Setting,
    encoder: impl FnOnce() -> E,
) -> Result<Box<dyn Workload>> {
    let Setting { op, bytes, k, n, threads } = setting;
    ensure!(matches!(op, Op::Parity | Op::Share), "it only makes parity");
    ensure!(k < n, "parity needs a --threshold below the number of shares");
    ensure!(threads == 1, "parity is measured on one thread");
    ensure!(bytes / k >= MIN_FRAGMENT, "parity needs {MIN_FRAGMENT} bytes for each data share");
    Ok(Box::new(Parity { encoder: encoder(), k, lengths: vec![bytes / k; n - k] }))
}

struct Parity<E> {
    encoder: E,
    k: usize,
    lengths: Vec<usize>,
}

impl<E> Parity<E> {
    fn data<'a>(&self, plaintext: &'a [u8]) -> Vec<&'a [u8]> {
        plaintext.chunks_exact(self.lengths[0]).take(self.k).collect()
    }
}

impl<E: Encoder> Workload for Parity<E> {
    fn stored_len(&self) -> usize {
        aligned_len(&self.lengths)
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let data = self.data(buffers.plaintext);
        self.encoder.encode(&data, &mut split_aligned(buffers.stored, &self.lengths), calls)
    }

    fn backward(&mut self, _: &mut Buffers, _: u32) -> Result<Duration> {
        bail!("parity has no backward direction")
    }

    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        let data = self.data(buffers.plaintext);
        let expected = &mut buffers.output[..self.lengths[0]];
        for (row, parity) in (self.k..).zip(split_aligned(buffers.stored, &self.lengths)) {
            expected.fill(0);
            for (column, fragment) in data.iter().enumerate() {
                let quotients = quotients_by((row ^ column) as u8);
                for (sum, &byte) in expected.iter_mut().zip(*fragment) {
                    *sum ^= quotients[usize::from(byte)];
                }
            }
            ensure!(parity == expected, "parity fragment {row} is wrong");
        }
        Ok(())
    }
}

/// Every byte divided by `divisor` in GF(256), worked out the long way as a yardstick.
fn quotients_by(divisor: u8) -> [u8; 256] {
    let double = |x: u8| (x << 1) ^ if x >= 0x80 { 0x1d } else { 0 };
    let mut quotients = [0; 256];
    // Doubling visits every non-zero byte, and doubling both sides keeps a quotient true.
    let (mut dividend, mut quotient) = (divisor, 1);
    for _ in 0..255 {
        quotients[usize::from(dividend)] = quotient;
        (dividend, quotient) = (double(dividend), double(quotient));
    }
    quotients
}
