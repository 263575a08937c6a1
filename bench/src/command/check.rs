//! `sake-bench check`: known answers in both directions, on every back end of this CPU.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use sake_engine::{Backend, Key, Scheme, Share, Sharing, hazmat};
use serde::Deserialize;
use sha2::{Digest, Sha256};

use crate::measure;
use crate::output::{print, printable};
use crate::results::saved;

/// One line of the file. Plaintext byte `i` is `i mod 251`.
#[derive(Deserialize)]
struct Vector {
    scheme: String,
    length: usize,
    k: usize,
    n: usize,
    #[serde(with = "hex")]
    key: [u8; 16],
    /// Every random byte drawn, in order.
    #[serde(with = "hex")]
    coins: Vec<u8>,
    share_lengths: Vec<usize>,
    /// Over all shares, joined in order.
    #[serde(with = "hex")]
    sha256: [u8; 32],
    shares: Option<Vec<String>>,
}

pub fn check(path: &Path) -> Result<()> {
    let vectors = read(path).with_context(|| format!("cannot use {}", path.display()))?;
    let mut misses = 0;
    for &backend in Backend::ALL {
        if !backend.is_available() {
            print(format_args!("{backend}: not on this CPU"))?;
            continue;
        }
        let mut passed = 0;
        for (line, vector) in &vectors {
            match vector.check(backend) {
                Ok(()) => passed += 1,
                Err(error) => eprintln!(
                    "{}",
                    printable(&format!("line {line}, {} on {backend}: {error:#}", vector.scheme))
                ),
            }
        }
        misses += vectors.len() - passed;
        print(format_args!("{backend}: {passed} of {} vectors pass", vectors.len()))?;
    }
    ensure!(misses == 0, "{misses} checks failed");
    Ok(())
}

/// The vectors, each with its line number.
fn read(path: &Path) -> Result<Vec<(usize, Vector)>> {
    let bytes = fs::read(path)?;
    let text = saved::text(&bytes);
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let mut vectors = Vec::new();
    for (number, line) in lines {
        let vector: Vector = serde_json::from_str(line)
            .with_context(|| format!("line {number} is not a test vector"))?;
        // Nothing small is worth asking the system about.
        if vector.length > crate::size::MIB {
            measure::ensure_fits(vector.length, vector.length.saturating_mul(vector.n))
                .with_context(|| format!("line {number}"))?;
        }
        vectors.push((number, vector));
    }
    ensure!(!vectors.is_empty(), "it holds no test vectors");
    Ok(vectors)
}

impl Vector {
    fn check(&self, backend: Backend) -> Result<()> {
        let scheme: Scheme = self.scheme.parse()?;
        let sharing = Sharing::new(scheme, self.k, self.n)?.with_backend(backend)?;
        let key = Key::from_bytes(&self.key);
        let plaintext: Vec<u8> = (0..self.length).map(|i| (i % 251) as u8).collect();

        let shares = hazmat::share_with_coins(&sharing, &key, &plaintext, &self.coins)?;
        let bytes: Vec<&[u8]> = shares.iter().map(Share::bytes).collect();
        ensure!(
            bytes.iter().map(|share| share.len()).eq(self.share_lengths.iter().copied()),
            "the shares have other lengths"
        );
        ensure!(
            Sha256::digest(bytes.concat())[..] == self.sha256,
            "the shares have another SHA-256"
        );
        if let Some(listed) = &self.shares {
            ensure!(
                bytes.iter().map(hex::encode).eq(listed.iter().map(|share| share.to_lowercase())),
                "the shares differ from those listed"
            );
        }

        // The last k shares lean on parity as far as there is any.
        for subset in [&shares[..self.k], &shares[self.n - self.k..]] {
            let recovered = if scheme == Scheme::SsakeWrap {
                let (counter, ciphertext) = sharing.unwrap(subset)?;
                ensure!(
                    self.coins.starts_with(&counter[..]),
                    "reconstruction gives another counter block"
                );
                ciphertext
            } else {
                sharing.reconstruct(&key, subset)?
            };
            ensure!(recovered == plaintext, "reconstruction gives another plaintext");
        }
        Ok(())
    }
}
