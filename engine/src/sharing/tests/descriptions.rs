//! People pick a scheme by its description, so that is checked against what the scheme does. The
//! benchmark's games do the same for the claims about a leaked key.

use crate::kernel::BLOCK;
use crate::{Key, Scheme, Sharing};

const LEN: usize = 255 * BLOCK;

/// The value in bytes of a formula such as `|C| + (n-1)|K|`.
fn evaluate(formula: &str, n: usize) -> usize {
    let term = |term: &str| match term {
        "|C|" => LEN + BLOCK,
        "|K|" | "tags" => BLOCK,
        "2|K|" => 2 * BLOCK,
        "n|K|" => n * BLOCK,
        "(n-1)|K|" => (n - 1) * BLOCK,
        "n(|C| - |K|)" => n * LEN,
        other => panic!("unknown term {other}"),
    };
    formula.split(" + ").map(term).sum()
}

#[test]
fn the_shares_take_the_room_that_is_stated() {
    for (&scheme, n) in Scheme::ALL.iter().flat_map(|scheme| [(scheme, 2), (scheme, 9)]) {
        let stored = Sharing::new(scheme, n, n).unwrap().layout(LEN).unwrap().stored_len();
        let stated = evaluate(scheme.info().stored, n);
        // `|C|` counts an IV, which a scheme without the user's key has no need of.
        let unused_iv = if scheme.info().ind_cpa || scheme == Scheme::Pss { 0 } else { BLOCK };
        assert!(
            (stated - unused_iv..=stated).contains(&stored),
            "{scheme}, {n}: {stored}, not {stated}"
        );
    }
}

#[test]
fn all_shares_without_the_key_open_just_the_schemes_that_say_so() {
    let (plaintext, [key, other]) = ([7; LEN], [1, 2].map(|byte| Key::from_bytes(&[byte; 16])));
    // `ssake-wrap` takes ciphertext, and never sees the key.
    for &scheme in Scheme::ALL.iter().filter(|&&scheme| scheme != Scheme::SsakeWrap) {
        let sharing = Sharing::new(scheme, 3, 3).unwrap();
        let opened = sharing.reconstruct(&other, &sharing.share(&key, &plaintext).unwrap());
        assert_eq!(opened.is_ok_and(|text| text == plaintext), !scheme.info().ind_cpa, "{scheme}");
    }
}
