//! Seeded comparisons of every back end and plan with the reference.

use std::io::Write;

use rand::prelude::*;
use rayon::ThreadPoolBuilder;

use super::reference;
use crate::parallel::Tuning;
use crate::sharing::seal::Coins;
use crate::{Backend, Key, Scheme, Sharing};

/// Plans that put threads, streaming stores and chunk edges into inputs of a few kilobytes.
static PLANS: [Tuning; 4] = [
    Tuning::DEFAULT,
    Tuning {
        threads_from: 1,
        bypass_cache_from: 0,
        min_chunk: 64,
        max_chunk: 64,
        cached_chunk: 16,
    },
    Tuning {
        threads_from: 1,
        bypass_cache_from: 0,
        min_chunk: 1088,
        max_chunk: 4096,
        cached_chunk: 2064,
    },
    Tuning {
        threads_from: 64,
        bypass_cache_from: usize::MAX,
        min_chunk: 512,
        max_chunk: 512,
        cached_chunk: 1024,
    },
];

/// The back ends of this CPU. It names them past the test runner's capture, and those it lacks.
fn backends(test: &str) -> Vec<Backend> {
    let (present, absent): (Vec<_>, Vec<_>) =
        Backend::ALL.iter().partition(|backend| backend.is_available());
    writeln!(std::io::stderr(), "{test}: runs on {present:?}; NOT RUN on {absent:?}").unwrap();
    present
}

fn random_bytes(rng: &mut StdRng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill_bytes(&mut bytes);
    bytes
}

/// A buffer that starts at a random offset into its allocation.
struct Shifted(Vec<u8>, usize);

impl Shifted {
    fn new(rng: &mut StdRng, bytes: &[u8]) -> Self {
        // Half are on a block, where streaming stores can be used.
        let offset =
            if rng.random() { rng.random_range(0..64) } else { 16 * rng.random_range(0..4) };
        Self([&vec![0xA5; offset], bytes].concat(), offset)
    }

    fn bytes(&self) -> &[u8] {
        &self.0[self.1..]
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.0[self.1..]
    }
}

struct Case {
    scheme: Scheme,
    weights: Vec<u32>,
    n: usize,
    key: Key,
    plaintext: Vec<u8>,
    coins: Vec<u8>,
}

impl Case {
    fn new(rng: &mut StdRng, scheme: Scheme, k: usize, n: usize, len: usize) -> Self {
        let coins = random_bytes(rng, reference::coin_count(scheme, k, len));
        Self {
            scheme,
            weights: vec![1; k],
            n,
            key: Key::from_bytes(&rng.random()),
            plaintext: random_bytes(rng, len),
            coins,
        }
    }

    fn random(rng: &mut StdRng, scheme: Scheme, len: usize) -> Self {
        let n = *[2, 2, 3, 4, 5, 7, 17, 33].choose(rng).unwrap();
        let k = if scheme.info().thresholds && rng.random() { rng.random_range(2..=n) } else { n };
        let mut case = Self::new(rng, scheme, k, n, len);
        if k == n && scheme.info().weights && rng.random_ratio(1, 3) {
            case.weights = (0..n).map(|_| rng.random_range(0..3)).collect();
            case.weights[rng.random_range(0..n)] += 2;
        }
        case
    }

    fn check(&self, rng: &mut StdRng, backends: &[Backend]) {
        let Self { scheme, n, .. } = *self;
        let (k, len) = (self.weights.len(), self.plaintext.len());
        let expected = reference::shares(
            scheme,
            &self.weights,
            n,
            self.key.as_bytes(),
            &self.plaintext,
            &self.coins,
        );
        let even = self.weights.iter().all(|&weight| weight == 1);
        let sharing = if even {
            Sharing::new(scheme, k, n)
        } else {
            Sharing::weighted(scheme, &self.weights)
        }
        .unwrap();
        for &backend in backends {
            let tuning = PLANS.choose(rng).unwrap();
            let sharing = Sharing { tuning, ..sharing.clone().with_backend(backend).unwrap() };
            let label = format!(
                "{scheme} {k} of {n}, {len} bytes, {backend}, {tuning:?}, {:?}",
                self.weights
            );
            self.check_apart(rng, &sharing, &expected, &label);
            self.check_in_place(rng, &sharing, &expected, &label);
        }
    }

    fn check_apart(&self, rng: &mut StdRng, sharing: &Sharing, expected: &[Vec<u8>], label: &str) {
        let plaintext = Shifted::new(rng, &self.plaintext);
        let mut shares: Vec<_> =
            expected.iter().map(|share| Shifted::new(rng, &vec![0xEE; share.len()])).collect();
        let mut buffers = shares.iter_mut().map(Shifted::bytes_mut);
        sharing
            .seal_into(
                (&self.key).into(),
                Coins::Given(&self.coins),
                plaintext.bytes(),
                &mut buffers,
            )
            .unwrap();
        assert!(shares.iter().map(Shifted::bytes).eq(expected), "share: {label}");

        let mut given: Vec<(usize, &[u8])> =
            shares.iter().map(Shifted::bytes).enumerate().collect();
        given.shuffle(rng);
        given.truncate(sharing.k());
        let mut restored = Shifted::new(rng, &vec![0xEE; self.plaintext.len()]);
        match self.scheme {
            Scheme::SsakeWrap => assert_eq!(
                *sharing.unwrap_into(&given, restored.bytes_mut()).unwrap(),
                self.coins[..16]
            ),
            _ => sharing.reconstruct_into(&self.key, &given, restored.bytes_mut()).unwrap(),
        }
        assert!(restored.bytes() == self.plaintext, "reconstruct: {label}");
    }

    fn check_in_place(
        &self,
        rng: &mut StdRng,
        sharing: &Sharing,
        expected: &[Vec<u8>],
        label: &str,
    ) {
        let layout = sharing.layout(self.plaintext.len()).unwrap();
        let mut buffer = Shifted::new(rng, &vec![0xEE; layout.in_place_len()]);
        let buffer = buffer.bytes_mut();
        buffer[layout.plaintext_range()].copy_from_slice(&self.plaintext);
        sharing
            .seal_in_place(
                (&self.key).into(),
                Coins::Given(&self.coins),
                buffer,
                self.plaintext.len(),
            )
            .unwrap();
        let share =
            |i| [&buffer[layout.piece_range(i)], &buffer[layout.fragment_range(i)]].concat();
        assert!((0..self.n).map(share).eq(expected.iter().cloned()), "share in place: {label}");
        sharing.open_in_place(&layout, (&self.key).into(), buffer).unwrap();
        assert!(
            buffer[layout.plaintext_range()] == self.plaintext,
            "reconstruct in place: {label}"
        );
    }
}

#[test]
fn lengths_around_every_edge_match_the_reference() {
    let (mut rng, backends) = (StdRng::seed_from_u64(1), backends("edges"));
    // Blocks, vectors, batches, both rates and their batches, and tiles.
    let edges =
        [1, 16, 32, 64, 128, 168, 184, 256, 512, 672, 736, 1024, 1344, 1472, 4096, 8192, 16384];
    for &scheme in Scheme::ALL {
        for len in
            edges.iter().flat_map(|edge| [edge - 1, *edge, edge + 1, 2 * edge, 2 * edge + 17])
        {
            Case::random(&mut rng, scheme, len).check(&mut rng, &backends);
        }
    }
}

#[test]
fn one_to_seven_threads_match_the_reference() {
    let (mut rng, backends) = (StdRng::seed_from_u64(2), backends("threads"));
    for threads in 1..=7 {
        ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            for &scheme in Scheme::ALL.iter().cycle().take(3 * Scheme::ALL.len()) {
                let len = rng.random_range(0..40_000);
                Case::random(&mut rng, scheme, len).check(&mut rng, &backends);
            }
        });
    }
}

#[test]
fn chunks_that_reach_over_fragments_and_threads_match_the_reference() {
    let (mut rng, backends) = (StdRng::seed_from_u64(5), backends("chunks"));
    ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| {
        // Nine tags are more than the margins have room for on the stack.
        for end in [1, 2, 3, 9].map(|chunks| chunks << 16) {
            for len in [end - 129, end - 1, end, end + 1, end + 16, end + 30_000] {
                Case::random(&mut rng, Scheme::RossakeAegis, len).check(&mut rng, &backends);
            }
        }
    });
}

#[test]
fn counters_carry_at_32_64_and_128_bits() {
    let (mut rng, backends) = (StdRng::seed_from_u64(3), backends("carries"));
    for scheme in [Scheme::Ctr, Scheme::Ssake, Scheme::Bastion, Scheme::Stinson, Scheme::DesaiAon] {
        for bits in [32, 64, 128] {
            for blocks_before_carry in (0..70).chain([127, 128, 129]) {
                let mut case = Case::new(&mut rng, scheme, 2, 2, 3000);
                let iv = (rng.random::<u128>() | u128::MAX >> (128 - bits)) - blocks_before_carry;
                let end = scheme.definition().coins;
                case.coins[end - 16..end].copy_from_slice(&iv.to_be_bytes());
                case.check(&mut rng, &backends);
            }
        }
    }
}

#[test]
fn up_to_255_shares_match_the_reference() {
    let (mut rng, backends) = (StdRng::seed_from_u64(4), backends("many shares"));
    for &scheme in Scheme::ALL {
        for (k, n, len) in [
            (255, 255, 100),
            (255, 255, 9001),
            (2, 255, 700),
            (128, 255, 20_000),
            (254, 255, 30_001),
        ] {
            let len = if scheme == Scheme::Pss { len / 100 } else { len };
            if k == n || scheme.info().thresholds {
                Case::new(&mut rng, scheme, k, n, len).check(&mut rng, &backends);
            }
        }
    }
}
