use super::*;
use crate::stream::format::manifest::hash_segment;

pub(super) fn forge_stripe(sample: &Sample, share: &mut [u8], index: usize, stripe: u64) {
    let segment = &mut share[sample.segment(stripe)..][..SEGMENT];
    segment[0] ^= 1;
    let hash = hash_segment(segment);
    sample.forge_manifest(share, stripe, |manifest| {
        manifest[5 + 32 * index..][..32].copy_from_slice(&hash)
    });
}

#[test]
fn any_header_byte_altered_with_its_checksum_recomputed_is_survived() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 300);
    for at in 0..sample.header_len() - 32 {
        let mut shares = sample.shares.clone();
        sample.forge_header(&mut shares[0], |header| header[at] ^= 1);
        assert_eq!(sample.join(&shares).unwrap(), [0], "byte {at}");
        // With just k shares it comes down to the piece, and is never taken for a wrong key.
        match sample.join(&shares[..2]) {
            Ok(blamed) => assert!(blamed == [0] && at < sample.header_len() - 48, "byte {at}"),
            result => assert_eq!(
                (at >= sample.header_len() - 48, format!("{result:?}")),
                (true, "Err(TooFewShares { stripe: None, have: 1, need: 2 })".into())
            ),
        }
    }
}

#[test]
fn a_forged_piece_with_an_envelope_to_match_is_damage_and_no_wrong_key() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 300);
    let hash = open(&sample.shares, None).unwrap().core.piece_hash(0, &[7; 16]);
    let mut shares = sample.shares.clone();
    sample.forge_header(&mut shares[0], |header| {
        header[PIECE_HASHES..][..32].copy_from_slice(&hash);
        *header.last_chunk_mut().unwrap() = [7; 16];
    });
    assert_eq!(sample.join(&shares).unwrap(), [0]);
    assert!(matches!(
        sample.join(&shares[..2]),
        Err(Error::TooFewShares { stripe: None, have: 1, need: 2 })
    ));
    assert!(matches!(
        rebuild(&mut open(&shares[..2], None).unwrap(), 2),
        Err(Error::Disputed { stripe: None })
    ));
    assert!(rebuild(&mut open(&shares, None).unwrap(), 0).unwrap() == sample.shares[0]);
    let wrong = [Credential::generate_key().unwrap()];
    assert!(matches!(open(&shares, None).unwrap().unlock(&wrong), Err(Error::WrongKey)));
}

#[test]
fn an_envelope_altered_in_every_share_is_refused() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 300);
    let mut shares = sample.shares.clone();
    shares.iter_mut().for_each(|share| sample.forge_header(share, |header| header[ENVELOPE] = 1));
    assert!(matches!(sample.join(&shares), Err(Error::TooFewShares { stripe: None, have: 0, .. })));
    shares
        .iter_mut()
        .for_each(|share| sample.forge_header(share, |header| header[PIECE_HASHES + 64] ^= 1));
    assert!(matches!(
        rebuild(&mut open(&shares[..2], None).unwrap(), 2),
        Err(Error::Inconsistent { stripe: None })
    ));
}

#[test]
fn a_forged_stripe_passes_alone_but_not_with_the_key_or_the_others() {
    let sample = Sample::new(Scheme::RossakeAes, 2, 3, 500);
    let mut shares = sample.shares.clone();
    forge_stripe(&sample, &mut shares[0], 0, 1);
    let mut alone = open(&shares[..1], None).unwrap();
    assert!(!alone.verify().unwrap().authenticated && blamed(&alone).is_empty());
    assert_eq!(sample.join(&shares).unwrap(), [0]);
    assert!(matches!(
        sample.join(&shares[..2]),
        Err(Error::TooFewShares { stripe: Some(1), have: 1, need: 2 })
    ));
    assert!(rebuild(&mut open(&shares, None).unwrap(), 0).unwrap() == sample.shares[0]);
    // A second copy of the forged share is no second vote.
    let stuffed = [0, 0, 1].map(|index| shares[index].clone());
    assert!(matches!(
        rebuild(&mut open(&stuffed, None).unwrap(), 2),
        Err(Error::Disputed { stripe: Some(1) })
    ));
}

#[test]
fn a_manifest_forged_in_every_share_fails_its_mac_and_its_own_hashes() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let mut shares = sample.shares.clone();
    forge_stripe(&sample, &mut shares[0], 0, 1);
    let manifest = sample.record(1)..sample.segment(1);
    let forged = shares[0][manifest.clone()].to_vec();
    shares.iter_mut().for_each(|share| share[manifest.clone()].copy_from_slice(&forged));
    assert!(matches!(
        sample.join(&shares),
        Err(Error::TooFewShares { stripe: Some(1), have: 0, .. })
    ));
    assert!(sample.unlocked(&shares).unwrap().verify().unwrap().shortfall.is_some());
    assert!(matches!(
        rebuild(&mut open(&shares[..2], None).unwrap(), 2),
        Err(Error::Inconsistent { stripe: Some(1) })
    ));
}

#[test]
fn a_forged_length_or_mark_is_refused_even_without_the_key() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 500);
    for front in [
        [128, 0, 0, 0, 1],
        [129, 0, 0, 0, 0],
        [127, 0, 0, 0, 0],
        [5, 0, 0, 0, 2],
        [255, 255, 255, 255, 0],
    ] {
        let mut shares = sample.shares.clone();
        shares.iter_mut().for_each(|share| {
            sample.forge_manifest(share, 1, |manifest| manifest[..5].copy_from_slice(&front))
        });
        let shortfall = open(&shares, None).unwrap().verify().unwrap().shortfall;
        assert!(
            matches!(shortfall, Some(Error::TooFewShares { stripe: Some(1), have: 0, .. })),
            "{front:?}"
        );
    }
}

#[test]
fn a_set_planted_with_the_key_is_not_taken_for_the_real_one() {
    let sample = Sample::new(Scheme::Ssake, 3, 5, 500);
    let mut planted = vec![Vec::new(); 2];
    splitter(Scheme::Ssake, 2, 2).split(&sample.keys, &b"forged"[..], &mut planted).unwrap();
    let mixed = [&planted[..], &sample.shares[2..]].concat();
    let Err(Error::SeveralSets { sets }) = open(&mixed, None) else {
        panic!("the sets were mixed")
    };
    let listed: Vec<_> = sets.iter().map(|(info, positions)| (info.k, &positions[..])).collect();
    assert_eq!(listed, [(2, &[0, 1][..]), (3, &[2, 3, 4])]);
    assert_eq!(sample.join(&mixed).unwrap(), [0; 0]);
    assert_eq!(
        sample.unlocked(&mixed).unwrap().reports().filter(|report| report.foreign).count(),
        2
    );
    assert!(matches!(sample.join(&planted), Err(Error::SetNotFound { .. })));

    // Under the real core, the thief's own envelope and pieces open nothing.
    let mut disguised = vec![Vec::new(); 5];
    splitter(Scheme::Ssake, 3, 5).split(&sample.keys, &b"forged"[..], &mut disguised).unwrap();
    let core = open(&sample.shares, None).unwrap().core;
    let piece = sample.header_len() - 48;
    let hashes: Vec<u8> =
        (0..5).flat_map(|index| core.piece_hash(index, &disguised[index][piece..][..16])).collect();
    for share in &mut disguised {
        sample.forge_header(share, |header| {
            header[..ENVELOPE].copy_from_slice(&sample.shares[0][..ENVELOPE]);
            header[PIECE_HASHES..][..hashes.len()].copy_from_slice(&hashes);
        });
    }
    assert!(matches!(sample.join(&disguised), Err(Error::WrongKey)));
}

#[test]
fn with_too_few_shares_a_right_and_a_wrong_key_look_alike() {
    let sample = Sample::new(Scheme::Ssake, 3, 4, 500);
    for keys in [&sample.keys, &[Credential::generate_key().unwrap()]] {
        let result = open(&sample.shares[..2], None).unwrap().unlock(keys);
        assert!(matches!(result, Err(Error::TooFewShares { stripe: None, have: 2, need: 3 })));
    }
}

#[test]
fn one_site_with_many_files_cannot_outvote_the_others_without_the_key() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let core = open(&sample.shares, None).unwrap().core;
    let made_up: Vec<u8> = (0..3).flat_map(|index| core.piece_hash(index, &[7; 16])).collect();
    let impostor = |index: usize, own_envelope: bool| {
        let mut share = sample.shares[0].clone();
        forge_stripe(&sample, &mut share, 0, 1);
        sample.forge_header(&mut share, |header| {
            *header.last_chunk_mut::<17>().unwrap() = [7; 17];
            header.last_chunk_mut::<17>().unwrap()[0] = index as u8;
            if own_envelope {
                header[PIECE_HASHES..][..made_up.len()].copy_from_slice(&made_up);
            }
        });
        share
    };
    for own_envelope in [false, true] {
        let shares =
            [&[0, 1, 2].map(|index| impostor(index, own_envelope)), &sample.shares[1..]].concat();
        sample.join(&shares).unwrap();
        match rebuild(&mut open(&shares, None).unwrap(), 1) {
            Ok(share) => assert!(!own_envelope && share == sample.shares[1]),
            Err(error) => {
                assert!(own_envelope && matches!(error, Error::Disputed { stripe: None }))
            }
        }
    }
}

#[test]
fn parity_that_went_wrong_during_the_split_gives_no_wrong_byte() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let set = sample.unlocked(&sample.shares).unwrap();
    let mut shares = sample.shares.clone();
    shares[2][sample.segment(1)] ^= 1;
    let hashes = shares.iter().map(|share| hash_segment(&share[sample.segment(1)..][..SEGMENT]));
    let manifest = format::manifest::Manifest::new(
        &set.core,
        set.keys.as_ref().unwrap(),
        1,
        2 * SEGMENT,
        hashes,
    );
    shares.iter_mut().for_each(|share| {
        share[sample.record(1)..sample.segment(1)].copy_from_slice(&manifest.bytes)
    });
    assert!(matches!(sample.join(&shares[1..]), Err(Error::Inconsistent { stripe: Some(1) })));
    sample.join(&shares).unwrap();
}

#[test]
fn a_set_with_only_unknown_slots_says_to_upgrade() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 10);
    let mut shares = sample.shares.clone();
    shares.iter_mut().for_each(|share| sample.forge_header(share, |header| header[SLOT] = 5));
    assert!(matches!(sample.join(&shares), Err(Error::Newer { .. })));
}

#[test]
fn verify_counts_what_a_join_finds_under_another_sets_header() {
    let [sample, other] = [(); 2].map(|()| Sample::new(Scheme::Ssake, 2, 2, 5 * SEGMENT));
    let mut shares = sample.shares.clone();
    shares[1][..sample.record(0)].copy_from_slice(&other.shares[1][..sample.record(0)]);
    for lacks_a_manifest in [false, true] {
        shares[0][sample.record(1) + 10] ^= u8::from(lacks_a_manifest);
        sample.join(&shares).unwrap();
        let verdict = sample.unlocked(&shares).unwrap().verify().unwrap();
        assert!(verdict.shortfall.is_none(), "{verdict:?}");
    }
}
