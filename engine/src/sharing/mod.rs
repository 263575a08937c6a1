//! Shares in memory. A scheme makes a body and a secret, and `disperse` spreads both over the shares.
//!
//! For 2 of 3, with a scheme that has all of a body's parts:
//!
//! ```text
//! plaintext         |-------------- bulk --------------|rest|
//! body         |head|-------------- bulk --------------|rest 0 0|trailer|
//!              |-------- fragment 0 --------|-------- fragment 1 -------|
//!
//! share 0      |piece 0|  fragment 0  |        Any two pieces give the secret,
//! share 1      |piece 1|  fragment 1  |        and any two fragments the body.
//! share 2      |piece 2|    parity    |
//! ```
//!
//! The body never exists in one place. Its *bulk* goes through the cipher straight from the
//! plaintext into the fragments. The few other bytes, the *margins*, are made in a small buffer and
//! copied into place afterwards. `seal` goes this way, and `open` back.

mod calls;
mod layout;
mod margins;
mod open;
mod quorum;
mod seal;
mod share;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use calls::share_with_coins;
pub use layout::Layout;
pub(crate) use quorum::{Indexed, Quorum};
pub(crate) use seal::Coins;
pub use share::Share;

use crate::disperse::Threshold;
use crate::kernel::{BLOCK, Cpu};
use crate::parallel::Tuning;
use crate::scheme::Kernels;
use crate::secret::{Depth, on_stack_wiped_to};
use crate::{Backend, Error, Key, Scheme};

/// What a call takes besides the text or its shares.
#[derive(Clone, Copy)]
pub(crate) struct Keying<'a> {
    pub(crate) key: &'a [u8; BLOCK],
    pub(crate) context: &'a [u8],
}

impl<'a> From<&'a Key> for Keying<'a> {
    #[inline(always)]
    fn from(key: &'a Key) -> Self {
        Self { key: key.as_bytes(), context: &[] }
    }
}

/// How to share: a scheme, `k` of `n`, and a back end. It holds no secret.
///
/// Large inputs are spread over the current rayon pool, and small ones stay on the calling thread.
/// The bytes depend on neither, nor on the back end.
///
/// As with any rayon call, one from outside a pool returns only after the global pool has had a
/// thread free. If all of those may be waiting for the caller, call from a pool of your own.
#[derive(Clone, Debug)]
pub struct Sharing {
    scheme: Scheme,
    threshold: Threshold,
    weights_before: Option<Arc<[u64]>>,
    cpu: Cpu,
    pub(crate) tuning: &'static Tuning,
}

impl Sharing {
    /// Even shares, any `k` of the `n` of which reconstruct. `2 ≤ k ≤ n ≤ 255`.
    pub fn new(scheme: Scheme, k: usize, n: usize) -> Result<Self, Error> {
        let threshold = Threshold::new(k, n)?;
        if k < n && !scheme.info().thresholds {
            return Err(Error::ThresholdUnsupported { scheme });
        }
        Ok(Self {
            scheme,
            threshold,
            weights_before: None,
            cpu: Cpu::best(),
            tuning: &Tuning::DEFAULT,
        })
    }

    /// One share for each weight, all of them needed, with the body divided by those weights.
    ///
    /// A share of weight zero is just its 16-byte piece, and is needed as much as any other.
    ///
    /// ```
    /// # use sake_engine::{Key, Scheme, Sharing};
    /// let cloud_and_phone = Sharing::weighted(Scheme::Ssake, &[1, 0])?;
    /// let shares = cloud_and_phone.share(&Key::generate()?, &[7; 5000])?;
    /// assert_eq!((shares[0].bytes().len(), shares[1].bytes().len()), (5016, 16));
    /// # Ok::<(), sake_engine::Error>(())
    /// ```
    pub fn weighted(scheme: Scheme, weights: &[u32]) -> Result<Self, Error> {
        let even = Self::new(scheme, weights.len(), weights.len())?;
        if !scheme.info().weights {
            return Err(Error::WeightsUnsupported { scheme });
        }
        if weights.iter().all(|&weight| weight == 0) {
            return Err(Error::ZeroWeights);
        }
        let sums = weights.iter().scan(0, |sum, &weight| {
            *sum += u64::from(weight);
            Some(*sum)
        });
        Ok(Self { weights_before: Some([0].into_iter().chain(sums).collect()), ..even })
    }

    /// Uses this back end instead of the fastest.
    pub fn with_backend(self, backend: Backend) -> Result<Self, Error> {
        Ok(Self { cpu: Cpu::new(backend)?, ..self })
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// How many shares reconstruct.
    pub fn k(&self) -> usize {
        self.threshold.k
    }

    /// How many shares there are.
    pub fn n(&self) -> usize {
        self.threshold.n
    }

    /// The back end in use.
    pub fn backend(&self) -> Backend {
        self.cpu.backend()
    }

    /// The sizes of the shares and buffers for a plaintext of this length.
    #[inline(always)]
    pub fn layout(&self, plaintext_len: usize) -> Result<Layout, Error> {
        Layout::new(self, plaintext_len)
    }

    /// Runs `work` on a text of `len` bytes, then wipes as much stack as such a call can reach.
    /// `shallow` is enough if the scheme only runs AES or AEGIS, without threads.
    #[inline(always)]
    fn on_wiped_stack<T>(&self, len: usize, shallow: Depth, work: impl FnOnce() -> T) -> T {
        let depth = match self.scheme.definition().kernels {
            _ if self.cpu.lacks_aes_kernels() => Depth::Any,
            Kernels::Aes | Kernels::Aegis if self.tuning.is_short(len) => shallow,
            Kernels::Keccak => Depth::Hashes,
            _ => Depth::OwnKernels,
        };
        on_stack_wiped_to(depth, work)
    }
}
