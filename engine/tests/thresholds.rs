//! Any `k` of `n`: reconstruction, rebuilding, and the randomness of the pieces.

use std::collections::HashSet;

use rand::prelude::*;
use sake_engine::{Key, Scheme, Share, Sharing};

const COUNTER: [u8; 16] = [0xC7; 16];

struct Dealt {
    sharing: Sharing,
    key: Key,
    plaintext: Vec<u8>,
    shares: Vec<Share>,
}

impl Dealt {
    fn new(rng: &mut StdRng, scheme: Scheme, k: usize, n: usize, len: usize) -> Self {
        let (sharing, key) = (Sharing::new(scheme, k, n).unwrap(), Key::generate().unwrap());
        let plaintext: Vec<u8> = (0..len).map(|_| rng.random()).collect();
        let shares = match scheme {
            Scheme::SsakeWrap => sharing.wrap(&COUNTER, &plaintext),
            _ => sharing.share(&key, &plaintext),
        };
        Self { sharing, key, plaintext, shares: shares.unwrap() }
    }

    fn check(&self, chosen: &[usize], lost: impl Iterator<Item = usize>) {
        let given = || chosen.iter().map(|&index| &self.shares[index]);
        let label = format!("{} from {chosen:?} of {}", self.sharing.scheme(), self.sharing.n());
        let restored = if self.sharing.scheme() == Scheme::SsakeWrap {
            let (counter, ciphertext) = self.sharing.unwrap(given()).unwrap();
            assert_eq!(*counter, COUNTER, "{label}");
            ciphertext
        } else {
            self.sharing.reconstruct(&self.key, given()).unwrap()
        };
        assert!(restored == self.plaintext, "{label}");
        for index in lost {
            let rebuilt = self.sharing.rebuild(given(), index).unwrap();
            assert!(rebuilt.bytes() == self.shares[index].bytes(), "{label}, rebuilding {index}");
            assert_eq!((rebuilt.index(), rebuilt.plaintext_len()), (index, self.plaintext.len()));
        }
    }
}

fn threshold_schemes() -> impl Iterator<Item = Scheme> {
    Scheme::ALL.iter().copied().filter(|scheme| scheme.info().thresholds)
}

#[test]
fn every_subset_of_up_to_seven_reconstructs_and_rebuilds_the_rest() {
    let mut rng = StdRng::seed_from_u64(5);
    for scheme in threshold_schemes() {
        for (k, n) in (2..=7).flat_map(|n| (2..=n).map(move |k| (k, n))) {
            for len in [0, rng.random_range(1..100), rng.random_range(1000..3000)] {
                let dealt = Dealt::new(&mut rng, scheme, k, n, len);
                for subset in (0_u32..1 << n).filter(|subset| subset.count_ones() as usize >= k) {
                    let (mut chosen, lost): (Vec<_>, Vec<_>) =
                        (0..n).partition(|i| subset >> i & 1 == 1);
                    chosen.shuffle(&mut rng);
                    dealt.check(&chosen, lost.into_iter());
                }
            }
        }
    }
}

#[test]
fn sampled_subsets_of_up_to_255_reconstruct() {
    let mut rng = StdRng::seed_from_u64(6);
    for scheme in threshold_schemes() {
        for n in [8, 16, 17, 100, 254, 255] {
            for k in [2, rng.random_range(2..n), n - 1] {
                let len = rng.random_range(0..if scheme == Scheme::Pss { 200 } else { 50_000 });
                let dealt = Dealt::new(&mut rng, scheme, k, n, len);
                let mut order: Vec<usize> = (0..n).collect();
                order.shuffle(&mut rng);
                dealt.check(&order[..k], order[k..].iter().copied().take(2));
            }
        }
    }
}

#[test]
fn large_inputs_survive_the_loss_of_data_shares() {
    let mut rng = StdRng::seed_from_u64(7);
    for scheme in [Scheme::Ssake, Scheme::Ctr, Scheme::AontRs] {
        Dealt::new(&mut rng, scheme, 3, 5, (17 << 20) + 5).check(&[4, 1, 3], [0, 2].into_iter());
    }
}

#[test]
fn shamirs_coefficients_take_all_256_values_evenly() {
    // For a secret of zeros and k = 2, the piece at x = 1 is the coefficient itself.
    let sharing = Sharing::new(Scheme::SsakeWrap, 2, 3).unwrap();
    let mut counts = [0_u32; 256];
    for _ in 0..16_000 {
        sharing.wrap(&[0; 16], b"").unwrap()[0]
            .bytes()
            .iter()
            .for_each(|&byte| counts[usize::from(byte)] += 1);
    }
    let chi_square: f64 =
        counts.iter().map(|&count| (f64::from(count) - 1000.0).powi(2) / 1000.0).sum();
    // With 255 degrees of freedom, chance passes 450 less than once in 10^12 runs.
    assert!(chi_square < 450.0, "{chi_square}: {counts:?}");
}

#[test]
fn every_call_draws_fresh_coins() {
    let key = Key::generate().unwrap();
    assert_ne!(key.as_bytes(), Key::generate().unwrap().as_bytes());
    for &scheme in Scheme::ALL.iter().filter(|&&scheme| scheme != Scheme::SsakeWrap) {
        let sharing = Sharing::new(scheme, 2, 2).unwrap();
        let last_block =
            |_| sharing.share(&key, &[0; 96]).unwrap()[1].bytes().last_chunk::<16>().copied();
        assert_eq!((0..50).map(last_block).collect::<HashSet<_>>().len(), 50, "{scheme}");
    }
}
