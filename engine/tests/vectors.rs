//! Known answers from a separate implementation, in both directions and on every back end.

use std::collections::HashSet;
use std::io::Write;

use sake_engine::{Backend, Key, Scheme, Sharing, hazmat};
use serde_json::Value;
use sha2::{Digest, Sha256};

fn check(case: &Value, backend: Backend) -> Scheme {
    let number = |field: &str| case[field].as_u64().unwrap() as usize;
    let bytes = |field: &str| hex::decode(case[field].as_str().unwrap()).unwrap();
    let scheme: Scheme = case["scheme"].as_str().unwrap().parse().unwrap();
    let (k, n) = (number("k"), number("n"));
    let label = format!("{scheme} {k} of {n}, {} bytes, {backend}", number("length"));
    let sharing = Sharing::new(scheme, k, n).unwrap().with_backend(backend).unwrap();
    let key = Key::from_bytes(&bytes("key").try_into().unwrap());
    let plaintext: Vec<u8> = (0..number("length")).map(|i| (i % 251) as u8).collect();

    let shares = hazmat::share_with_coins(&sharing, &key, &plaintext, &bytes("coins")).unwrap();
    let lengths: Vec<usize> = shares.iter().map(|share| share.bytes().len()).collect();
    assert_eq!(Value::from(lengths), case["share_lengths"], "{label}");
    let joined: Vec<u8> = shares.iter().flat_map(|share| share.bytes()).copied().collect();
    assert_eq!(Sha256::digest(&joined)[..], bytes("sha256"), "{label}");
    assert_eq!(sharing.layout(plaintext.len()).unwrap().stored_len(), joined.len(), "{label}");

    for given in [&shares[..k], &shares[n - k..]] {
        let restored = match scheme {
            Scheme::SsakeWrap => sharing.unwrap(given).unwrap().1,
            _ => sharing.reconstruct(&key, given).unwrap(),
        };
        assert!(restored == plaintext, "{label}");
    }
    scheme
}

#[test]
fn every_vector_passes_on_every_back_end() {
    let lines = include_str!("data/schemes.jsonl").lines();
    let cases: Vec<Value> = lines.map(|line| serde_json::from_str(line).unwrap()).collect();
    for &backend in Backend::ALL {
        let outcome = if backend.is_available() {
            let covered: HashSet<Scheme> = cases.iter().map(|case| check(case, backend)).collect();
            assert_eq!(covered.len(), Scheme::ALL.len(), "a scheme has no vectors");
            "passed"
        } else {
            "NOT RUN: this CPU or build lacks it"
        };
        // Written directly, so that the test runner does not hide it.
        writeln!(std::io::stderr(), "{} vectors on {backend}: {outcome}", cases.len()).unwrap();
    }
}
