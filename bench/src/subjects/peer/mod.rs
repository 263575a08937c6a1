//! Other people's code doing the nearest job, each at its best.

mod crates;
#[cfg(all(feature = "peers", target_arch = "x86_64"))]
mod ipsec_mb;
#[cfg(feature = "peers")]
mod isa_l;
#[cfg(feature = "peers")]
mod openssl;
mod stream;

use anyhow::{Result, bail};

use super::Workload;
use crate::results::case::Setting;
pub use crates::{AesCtr, Sponge};
pub use stream::{Stream, counter_at, workload as stream_workload};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peer {
    Memcpy,
    RustCrypto,
    OpenSsl,
    IpsecMb,
    Keccak,
    KeccakX4,
    IsaL,
}

impl Peer {
    pub const ALL: [Peer; 7] = [
        Peer::Memcpy,
        Peer::RustCrypto,
        Peer::OpenSsl,
        Peer::IpsecMb,
        Peer::Keccak,
        Peer::KeccakX4,
        Peer::IsaL,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Peer::Memcpy => "memcpy",
            Peer::RustCrypto => "rustcrypto",
            Peer::OpenSsl => "openssl",
            Peer::IpsecMb => "ipsec-mb",
            Peer::Keccak => "keccak",
            Peer::KeccakX4 => "keccak-x4",
            Peer::IsaL => "isa-l",
        }
    }
}

const NOT_BUILT: &str =
    "this build lacks it; run `just bench-peers`, or build with `--features peers`";

pub fn workload(peer: Peer, setting: Setting) -> Result<Box<dyn Workload>> {
    match peer {
        Peer::Memcpy => stream::workload(setting, || Ok(crates::Memcpy)),
        Peer::RustCrypto => stream::workload(setting, || Ok(AesCtr::default())),
        Peer::Keccak => stream::workload(setting, || Ok(crates::Keccak::<false>)),
        Peer::KeccakX4 => stream::workload(setting, || Ok(crates::Keccak::<true>)),
        #[cfg(feature = "peers")]
        Peer::OpenSsl => stream::workload(setting, openssl::OpenSsl::new),
        #[cfg(all(feature = "peers", target_arch = "x86_64"))]
        Peer::IpsecMb => stream::workload(setting, ipsec_mb::IpsecMb::new),
        #[cfg(not(target_arch = "x86_64"))]
        Peer::IpsecMb => bail!("it runs on x86-64 alone"),
        _ => bail!(NOT_BUILT),
    }
}

#[cfg(feature = "peers")]
pub use isa_l::workload as isa_l;

#[cfg(not(feature = "peers"))]
pub fn isa_l(_: Setting) -> Result<Box<dyn Workload>> {
    bail!(NOT_BUILT)
}

/// `name version` of each linked C library.
pub fn c_library_versions() -> Vec<String> {
    vec![
        #[cfg(feature = "peers")]
        openssl::version(),
        #[cfg(all(feature = "peers", target_arch = "x86_64"))]
        ipsec_mb::version(),
        #[cfg(feature = "peers")]
        isa_l::version(),
    ]
}
