//! Prints test vectors for a scheme, from the reference and not from the engine:
//!
//! ```sh
//! cargo run --example make_vectors -- SCHEME >> engine/tests/data/schemes.jsonl
//! ```
//!
//! Only ever add to that file. Its lines pin bytes that users have stored.

mod schemes;

use std::error::Error;

use sake_engine::Scheme;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

/// Around a block, around the sponges' rates, and past a batch of the widest vectors.
const LENGTHS: [usize; 12] = [0, 1, 15, 16, 17, 167, 168, 169, 184, 185, 1000, 4099];

fn main() -> Result<(), Box<dyn Error>> {
    let scheme: Scheme = std::env::args().nth(1).ok_or("name a scheme, such as ssake")?.parse()?;
    new_vectors(scheme).for_each(|vector| println!("{vector}"));
    Ok(())
}

fn new_vectors(scheme: Scheme) -> impl Iterator<Item = Value> {
    let shapes = [(2, 2), (5, 5), (2, 3), (3, 5)].into_iter();
    let shapes = shapes.filter(move |(k, n)| k == n || scheme.info().thresholds);
    shapes.flat_map(move |(k, n)| {
        LENGTHS.map(|length| {
            let seed = format!("{scheme} {k} {n} {length}");
            let random = repeatable_bytes(&seed, 16 + schemes::coin_count(scheme, k, length));
            let (key, coins) = random.split_at(16);
            vector(scheme, (k, n), length, key, coins)
        })
    })
}

fn repeatable_bytes(seed: &str, len: usize) -> Vec<u8> {
    (0..).flat_map(|count: u64| Sha256::digest(format!("{seed} {count}"))).take(len).collect()
}

fn vector(
    scheme: Scheme,
    (k, n): (usize, usize),
    length: usize,
    key: &[u8],
    coins: &[u8],
) -> Value {
    let plaintext: Vec<u8> = (0..length).map(|i| (i % 251) as u8).collect();
    let shares = schemes::shares(scheme, &vec![1; k], n, key, &plaintext, coins);
    json!({
        "scheme": scheme.name(),
        "length": length,
        "k": k,
        "n": n,
        "key": hex::encode(key),
        "coins": hex::encode(coins),
        "share_lengths": shares.iter().map(Vec::len).collect::<Vec<_>>(),
        "sha256": hex::encode(Sha256::digest(shares.concat())),
    })
}

#[cfg(test)]
mod tests {
    use sake_engine::{Key, Sharing, hazmat};

    use super::*;

    fn inputs(case: &Value) -> (Scheme, (usize, usize), usize, Vec<u8>, Vec<u8>) {
        let number = |field: &str| case[field].as_u64().unwrap() as usize;
        let bytes = |field: &str| hex::decode(case[field].as_str().unwrap()).unwrap();
        let scheme = case["scheme"].as_str().unwrap().parse().unwrap();
        (scheme, (number("k"), number("n")), number("length"), bytes("key"), bytes("coins"))
    }

    #[test]
    fn it_gives_the_stored_answers_for_the_stored_inputs() {
        let mut checked = 0;
        for line in include_str!("../data/schemes.jsonl").lines() {
            let mut stored: Value = serde_json::from_str(line).unwrap();
            stored.as_object_mut().unwrap().remove("shares");
            let (scheme, shape, length, key, coins) = inputs(&stored);
            // The reference would take minutes over the few long ones.
            if length <= 100_000 {
                assert_eq!(vector(scheme, shape, length, &key, &coins), stored);
                checked += 1;
            }
        }
        assert!(checked > 200, "{checked}");
    }

    #[test]
    fn the_engine_passes_the_vectors_that_it_makes() {
        for case in Scheme::ALL.iter().flat_map(|&scheme| new_vectors(scheme)) {
            let (scheme, (k, n), length, key, coins) = inputs(&case);
            let (sharing, key) =
                (Sharing::new(scheme, k, n).unwrap(), Key::from_bytes(&key.try_into().unwrap()));
            let plaintext: Vec<u8> = (0..length).map(|i| (i % 251) as u8).collect();
            let shares = hazmat::share_with_coins(&sharing, &key, &plaintext, &coins).unwrap();
            let joined: Vec<u8> = shares.iter().flat_map(|share| share.bytes()).copied().collect();
            assert_eq!(hex::encode(Sha256::digest(joined)), case["sha256"], "{case}");
        }
    }
}
