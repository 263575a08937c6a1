//! Back ends, and the token which proves that this CPU can run one.

use std::{fmt, str::FromStr};

#[cfg(simd_kernels)]
use super::simd::Simd;
use crate::Error;

/// A set of kernels. All back ends give the same bytes; only their speed differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The `aes` and `keccak` crates, on every architecture.
    Portable,
    /// AES-NI and AVX2.
    Avx2,
    /// AVX2 with 256-bit VAES, and GFNI where the CPU has it.
    Vaes256,
    /// AVX-512 with 512-bit VAES and GFNI.
    Avx512,
    /// NEON on 64-bit ARM, with the AES and SHA-3 instructions where the CPU has them.
    Neon,
}

impl Backend {
    /// Every back end, whether or not this CPU can run it. Those of one CPU come slowest first.
    pub const ALL: &[Self] = &[Self::Portable, Self::Avx2, Self::Vaes256, Self::Avx512, Self::Neon];

    /// The fastest back end that this CPU can run, and the default everywhere.
    pub fn best() -> Self {
        Cpu::best().backend()
    }

    /// Whether this CPU, and this build, can run the back end.
    pub fn is_available(self) -> bool {
        Cpu::new(self).is_ok()
    }

    /// The name that [`FromStr`] reads, such as `avx2`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Vaes256 => "vaes256",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let named = |backend: &Self| backend.name().eq_ignore_ascii_case(name);
        let found = Self::ALL.iter().copied().find(named);
        found.ok_or_else(|| Error::UnknownBackend { name: name.into() })
    }
}

/// A back end that was detected at run time. Every kernel asks for one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cpu {
    backend: Backend,
    #[cfg(simd_kernels)]
    pub(super) simd: Option<Simd>,
}

impl Cpu {
    const PORTABLE: Self = Self {
        backend: Backend::Portable,
        #[cfg(simd_kernels)]
        simd: None,
    };

    pub(crate) fn new(backend: Backend) -> Result<Self, Error> {
        if backend == Backend::Portable {
            return Ok(Self::PORTABLE);
        }
        #[cfg(simd_kernels)]
        if let simd @ Some(_) = Simd::detect(backend) {
            return Ok(Self { backend, simd });
        }
        Err(Error::BackendUnavailable { backend })
    }

    pub(crate) fn best() -> Self {
        let mut fastest_first = Backend::ALL.iter().rev();
        let found = fastest_first.find_map(|&backend| Self::new(backend).ok());
        found.unwrap_or(Self::PORTABLE)
    }

    pub(crate) fn backend(self) -> Backend {
        self.backend
    }

    /// Whether AES is left to the `aes` crate.
    #[inline(always)]
    pub(crate) fn lacks_aes_kernels(self) -> bool {
        #[cfg(simd_kernels)]
        return !self.simd.is_some_and(Simd::has_aes);
        #[cfg(not(simd_kernels))]
        return true;
    }

    /// Every back end of this CPU, also as CPUs with fewer instructions would run it.
    #[cfg(test)]
    pub(super) fn variants() -> Vec<Self> {
        let cpus = Backend::ALL.iter().filter_map(|&backend| Self::new(backend).ok());
        #[cfg(simd_kernels)]
        let cpus = cpus.flat_map(|cpu| {
            let lesser = cpu.simd.into_iter().flat_map(Simd::lesser);
            [cpu].into_iter().chain(lesser.map(move |simd| Self { simd: Some(simd), ..cpu }))
        });
        cpus.collect()
    }
}
