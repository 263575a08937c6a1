//! The ratios that the engine is tuned for.

use sake_engine::{Backend, Scheme};

use crate::catalog::{Peer, Subject};
use crate::results::case::{IN_CACHE, Op, Setting};
use crate::size::{GIB, KIB, MIB};

/// One subject in one setting.
pub type Side = (Subject, Setting);

pub struct Goal {
    pub name: String,
    pub ours: Side,
    /// The lowest ratio to any of these counts.
    pub against: Vec<Side>,
    /// With AVX-512, and with 256-bit VAES alone.
    min_ratios: [f64; 2],
}

impl Goal {
    /// None for a back end that has no goals.
    pub fn min_ratio(&self, backend: Backend) -> Option<f64> {
        match backend {
            Backend::Avx512 => Some(self.min_ratios[0]),
            Backend::Vaes256 => Some(self.min_ratios[1]),
            _ => None,
        }
    }
}

fn goal(name: &str, ours: Side, against: Side, min_ratios: [f64; 2]) -> Goal {
    Goal { name: format!("{name}-{}", ours.1.op), ours, against: vec![against], min_ratios }
}

/// Against a peer in the same setting.
fn beside(name: &str, ours: Side, peer: Peer, min_ratios: [f64; 2]) -> Goal {
    goal(name, ours, (Subject::Peer(peer), ours.1), min_ratios)
}

pub fn all() -> Vec<Goal> {
    const AEGIS: Subject = Subject::Scheme(Scheme::RossakeAegis);
    const SSAKE: Subject = Subject::Scheme(Scheme::Ssake);
    /// With the command's default scheme.
    const FILE: Subject = Subject::ShareFiles(Scheme::RossakeAes);
    const STREAM: Subject = Subject::ShareStreams(Scheme::RossakeAes);
    let share = |bytes| Setting::new(Op::Share, bytes);
    let reconstruct = |bytes| Setting::new(Op::Reconstruct, bytes);

    let mut against_crate = beside("aegis-crate", (AEGIS, share(IN_CACHE)), Peer::Aegis, [0.95; 2]);
    // In place it has half the memory to touch, and may be faster.
    let in_place = Setting::new(Op::ShareInPlace, IN_CACHE);
    against_crate.against.push((Subject::Peer(Peer::Aegis), in_place));
    let far = reconstruct(256 * MIB);
    let with_parity = share(IN_CACHE).shares(3, 5);

    let mut goals = vec![
        beside("aegis-256k", (AEGIS, share(IN_CACHE)), Peer::IpsecMb, [1.8, 1.4]),
        beside("aegis-256k", (AEGIS, reconstruct(IN_CACHE)), Peer::IpsecMb, [1.8, 1.4]),
        beside("aegis-16k", (AEGIS, share(16 * KIB)), Peer::IpsecMb, [1.0; 2]),
        beside("aegis-3of5", (AEGIS, with_parity), Peer::IpsecMbGcm, [1.5, 1.2]),
        beside("aegis-1g", (AEGIS, share(GIB).threads(2)), Peer::Memcpy, [1.0; 2]),
        beside("aegis-1g", (AEGIS, reconstruct(GIB).threads(2)), Peer::Memcpy, [1.0; 2]),
        beside("record-4k", (Subject::Record, share(4 * KIB)), Peer::IpsecMbGcm, [0.7; 2]),
        against_crate,
        beside("ssake-16k", (SSAKE, share(16 * KIB)), Peer::IpsecMb, [0.6; 2]),
        beside("ssake-16k", (SSAKE, reconstruct(16 * KIB)), Peer::IpsecMb, [0.8; 2]),
        beside("ssake-256k", (SSAKE, share(IN_CACHE)), Peer::IpsecMb, [0.95; 2]),
        goal("ssake-threads", (SSAKE, far.threads(2)), (SSAKE, far), [1.5; 2]),
        goal("ssake-3of5", (SSAKE, with_parity), (SSAKE, with_parity.shares(5, 5)), [0.65; 2]),
    ];
    for (name, bytes) in [("file-1m", MIB), ("file-4m", 4 * MIB)] {
        for setting in [share(bytes), reconstruct(bytes)] {
            goals.push(goal(name, (FILE, setting.threads(2)), (FILE, setting), [1.0; 2]));
        }
    }
    for (name, threads) in [("stream-1t", 1), ("stream-2t", 2)] {
        for setting in [share(64 * MIB), reconstruct(64 * MIB)] {
            let setting = setting.threads(threads);
            goals.push(goal(name, (STREAM, setting), (FILE, setting), [0.95; 2]));
        }
    }
    goals
}
