//! Other people's code doing the nearest job, each at its best.

mod aead;
mod aegis;
mod crates;
mod gcm;
#[cfg(all(feature = "peers", target_arch = "x86_64"))]
mod ipsec_mb;
#[cfg(feature = "peers")]
mod isa_l;
#[cfg(feature = "peers")]
mod openssl;
mod stream;

use anyhow::Result;

use super::Workload;
use crate::catalog::Peer;
use crate::results::case::Setting;
pub use crates::{AesCtr, Sponge};
pub use stream::{Stream, counter_at, workload as stream_workload};

pub fn workload(peer: Peer, setting: Setting) -> Result<Box<dyn Workload>> {
    match peer {
        Peer::Memcpy => stream::workload(setting, || Ok(crates::Memcpy)),
        Peer::RustCrypto => stream::workload(setting, || Ok(AesCtr::default())),
        Peer::Keccak => stream::workload(setting, || Ok(crates::Keccak::<false>)),
        Peer::KeccakX4 => stream::workload(setting, || Ok(crates::Keccak::<true>)),
        Peer::RingGcm => aead::workload(setting, |_| gcm::Ring::new()),
        Peer::Aegis => aead::workload(setting, aegis::Aegis::fastest),
        #[cfg(feature = "peers")]
        Peer::OpenSsl => stream::workload(setting, openssl::OpenSsl::new),
        #[cfg(feature = "peers")]
        Peer::IsaL => isa_l::workload(setting),
        #[cfg(all(feature = "peers", target_arch = "x86_64"))]
        Peer::IpsecMb => stream::workload(setting, ipsec_mb::IpsecMb::new),
        #[cfg(all(feature = "peers", target_arch = "x86_64"))]
        Peer::IpsecMbGcm => aead::workload(setting, |_| ipsec_mb::IpsecMb::new()),
        #[cfg(not(target_arch = "x86_64"))]
        Peer::IpsecMb | Peer::IpsecMbGcm => anyhow::bail!("it runs on x86-64 alone"),
        #[cfg(not(feature = "peers"))]
        _ => anyhow::bail!(
            "this build lacks it; run `just bench-peers`, or build with `--features peers`"
        ),
    }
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
