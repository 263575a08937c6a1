//! Bad input gets a typed error, and loses nothing.

use sake_engine::{Backend, Error, Key, Scheme, Share, Sharing, hazmat};

fn key() -> Key {
    Key::from_bytes(b"0123456789abcdef")
}

fn ssake(k: usize, n: usize) -> (Sharing, Vec<Share>) {
    let sharing = Sharing::new(Scheme::Ssake, k, n).unwrap();
    let shares = sharing.share(&key(), &[5; 100]).unwrap();
    (sharing, shares)
}

#[test]
fn thresholds_out_of_range_are_refused() {
    for (k, n) in [(0, 0), (1, 1), (1, 3), (4, 3), (2, 256), (256, 256), (2, usize::MAX)] {
        assert_eq!(Sharing::new(Scheme::Ssake, k, n).unwrap_err(), Error::BadThreshold { k, n });
    }
}

#[test]
fn schemes_that_need_every_share_refuse_a_threshold_and_say_why() {
    let refusing = Scheme::ALL.iter().filter(|&&scheme| Sharing::new(scheme, 2, 3).is_err());
    assert_eq!(
        refusing.map(|scheme| scheme.name()).collect::<Vec<_>>(),
        [
            "rivest-aont",
            "rivest-aon",
            "desai-aont",
            "desai-aon",
            "boyko-aont",
            "boyko-aon",
            "stinson",
            "bastion"
        ]
    );
    assert!(
        Sharing::new(Scheme::Bastion, 2, 3)
            .unwrap_err()
            .to_string()
            .contains("analysed with parity")
    );
}

#[test]
fn bad_weights_are_refused() {
    let refusal = |scheme, weights: &[u32]| Sharing::weighted(scheme, weights).unwrap_err();
    assert_eq!(refusal(Scheme::Ssake, &[0, 0]), Error::ZeroWeights);
    assert_eq!(refusal(Scheme::Ssake, &[1]), Error::BadThreshold { k: 1, n: 1 });
    assert_eq!(
        refusal(Scheme::Bastion, &[1, 0]),
        Error::WeightsUnsupported { scheme: Scheme::Bastion }
    );
}

#[test]
fn missing_shares_are_counted_and_copies_count_once() {
    let (sharing, shares) = ssake(3, 5);
    let missing = |have| Err(Error::MissingShares { have, need: 3 });
    assert_eq!(sharing.reconstruct(&key(), []), missing(0));
    assert_eq!(
        sharing.reconstruct(&key(), [&shares[0], &shares[4], &shares[0].clone()]),
        missing(2)
    );
    assert_eq!(
        sharing.rebuild(&shares[..3], 1).unwrap_err(),
        Error::MissingShares { have: 2, need: 3 }
    );
}

#[test]
fn two_different_shares_with_one_index_conflict() {
    let (sharing, shares) = ssake(2, 3);
    for position in [0, 20] {
        let mut bytes = shares[2].bytes().to_vec();
        bytes[position] ^= 1;
        let twin = Share::new(&sharing, 2, 100, bytes).unwrap();
        let result = sharing.reconstruct(&key(), shares.iter().chain([&twin]));
        assert_eq!(result, Err(Error::ConflictingShares { index: 2 }));
    }
}

#[test]
fn shares_with_other_parameters_are_mismatched() {
    let (sharing, shares) = ssake(2, 2);
    let others = [
        (Sharing::new(Scheme::Rossake, 2, 2), 100),
        (Sharing::new(Scheme::Ssake, 2, 3), 100),
        (Sharing::weighted(Scheme::Ssake, &[3, 1]), 100),
        (Ok(sharing.clone()), 101),
    ];
    for (other, len) in others {
        let strangers = other.unwrap().share(&key(), &vec![5; len]).unwrap();
        let result = sharing.reconstruct(&key(), [&shares[0], &strangers[1]]);
        assert_eq!(result, Err(Error::MismatchedShare { index: 1 }));
    }
}

#[test]
fn wrong_sizes_and_indices_are_named() {
    let (sharing, shares) = ssake(2, 3);
    let cut = Error::WrongShareSize { index: 0, expected: 64, found: 63 };
    assert_eq!(Share::new(&sharing, 0, 100, vec![0; 63]).unwrap_err(), cut);
    assert_eq!(sharing.reconstruct_into(&key(), &[(0, &[0; 63])], &mut [0; 100]), Err(cut.clone()));
    assert_eq!(sharing.share_into(&key(), &[0; 100], &mut [[0; 63]; 3]), Err(cut));
    let count = Error::WrongBufferCount { expected: 3, found: 2 };
    assert_eq!(sharing.share_into(&key(), &[0; 100], &mut [[0; 64]; 2]), Err(count));
    let index = Error::BadIndex { index: 3, n: 3 };
    assert_eq!(Share::new(&sharing, 3, 100, vec![]).unwrap_err(), index);
    assert_eq!(sharing.rebuild(&shares, 3).unwrap_err(), index);
    let buffer = Err(Error::WrongBufferSize { expected: 100 + 52 + 48, found: 100 });
    assert_eq!(sharing.share_in_place(&key(), &mut [0; 100], 100), buffer);
    assert_eq!(sharing.reconstruct_in_place(&key(), &mut [0; 100], 100), buffer);
    let coins = hazmat::share_with_coins(&sharing, &key(), b"", &[0; 31]).unwrap_err();
    assert_eq!(coins, Error::WrongCoinCount { expected: 32, found: 31 });
    assert_eq!(sharing.layout(100).unwrap().share_len(3), 0);
}

#[test]
fn absurd_lengths_are_refused() {
    for &scheme in Scheme::ALL {
        for len in [usize::MAX, isize::MAX as usize] {
            assert_eq!(
                Sharing::new(scheme, 255, 255).unwrap().layout(len),
                Err(Error::TooLong { len })
            );
        }
    }
    let len = usize::MAX / 200;
    assert!(Sharing::new(Scheme::Pss, 255, 255).unwrap().layout(len).is_err());
    assert!(Sharing::new(Scheme::Ssake, 2, 255).unwrap().layout(len).is_err());
    assert!(Sharing::new(Scheme::Ssake, 255, 255).unwrap().layout(len).is_ok());
}

#[test]
fn names_parse_and_unknown_ones_list_the_choices() {
    assert!(Scheme::ALL.iter().all(|&scheme| scheme.to_string().parse() == Ok(scheme)));
    assert!(Backend::ALL.iter().all(|&backend| backend.to_string().parse() == Ok(backend)));
    assert!("sake".parse::<Scheme>().unwrap_err().to_string().contains("ssake, ssake-wrap"));
    assert!("sve".parse::<Backend>().unwrap_err().to_string().contains("portable, avx2"));
}

#[test]
fn a_back_end_is_used_if_available_and_refused_if_not() {
    for &backend in Backend::ALL {
        let expected = if backend.is_available() {
            Ok(backend)
        } else {
            Err(Error::BackendUnavailable { backend })
        };
        assert_eq!(ssake(2, 2).0.with_backend(backend).map(|sharing| sharing.backend()), expected);
    }
    assert_eq!(Backend::ALL.iter().rfind(|backend| backend.is_available()), Some(&Backend::best()));
}

#[test]
fn wrapping_and_sharing_are_kept_apart() {
    let wrap = Sharing::new(Scheme::SsakeWrap, 2, 2).unwrap();
    assert_eq!(
        wrap.share(&key(), b"x").unwrap_err(),
        Error::WrongCall { scheme: Scheme::SsakeWrap }
    );
    assert_eq!(
        ssake(2, 2).0.wrap(&[0; 16], b"x").unwrap_err(),
        Error::WrongCall { scheme: Scheme::Ssake }
    );
}

#[test]
fn a_bad_tag_canary_or_padding_releases_nothing() {
    use Scheme::{
        AontRs, Bastion, BoykoAon, DesaiAont, RivestAon, RossakeAegis, RossakeKeyak, Stinson,
    };
    for scheme in
        [RossakeAegis, RossakeKeyak, AontRs, RivestAon, DesaiAont, BoykoAon, Bastion, Stinson]
    {
        let sharing = Sharing::new(scheme, 3, 3).unwrap();
        let plaintext = [9; 1001];
        let shares = sharing.share(&key(), &plaintext).unwrap();
        let mut damaged = shares[1].bytes().to_vec();
        damaged[40] ^= 1;
        let given = [(0, shares[0].bytes()), (1, &damaged[..]), (2, shares[2].bytes())];
        let mut restored = [1; 1001];
        assert_eq!(
            sharing.reconstruct_into(&key(), &given, &mut restored),
            Err(Error::Corrupt { scheme })
        );
        assert_eq!(restored, [0; 1001], "{scheme}");
    }
}

#[test]
fn a_detected_wrong_key_in_place_leaves_the_shares_whole() {
    use Scheme::{Bastion, BoykoAon, DesaiAon, RivestAon, RossakeAegis, RossakeKeyak, Stinson};
    for scheme in [RossakeAegis, RossakeKeyak, RivestAon, DesaiAon, BoykoAon, Bastion, Stinson] {
        let sharing = Sharing::new(scheme, 3, 3).unwrap();
        let layout = sharing.layout(1001).unwrap();
        let mut buffer = vec![9; layout.in_place_len()];
        sharing.share_in_place(&key(), &mut buffer, 1001).unwrap();
        let shares = buffer.clone();
        let result = sharing.reconstruct_in_place(&Key::from_bytes(&[0; 16]), &mut buffer, 1001);
        assert_eq!(result, Err(Error::Corrupt { scheme }));
        assert_eq!(buffer, shares, "{scheme}");
    }
}

#[test]
fn too_few_shares_are_refused_before_room_is_made_for_the_length_they_claim() {
    let sharing = Sharing::weighted(Scheme::Ssake, &[1, 0]).unwrap();
    let lone = Share::new(&sharing, 1, usize::MAX / 4, vec![0; 16]).unwrap();
    let refusal = sharing.reconstruct(&key(), [&lone]).unwrap_err();
    assert_eq!(refusal, Error::MissingShares { have: 1, need: 2 });
}
