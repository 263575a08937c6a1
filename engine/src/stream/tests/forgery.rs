use super::super::manifest::hash_segment;
use super::*;

/// Offsets in a header without extensions.
const ENVELOPE: usize = 67;
const SLOT: usize = ENVELOPE + 5;
const PIECE_HASHES: usize = SLOT + 61;

fn forge_stripe(sample: &Sample, share: &mut [u8], index: usize, stripe: u64) {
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
        header[ENVELOPE] = 9;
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
        Err(Error::Unconfirmed { stripe: None, have: 1, need: 2 })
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
        Err(Error::Unconfirmed { stripe: Some(1), have: 1, need: 2 })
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

fn open_edited(edit: impl Fn(&mut Vec<u8>)) -> Result<ShareInfo, Error> {
    let sample = Sample::new(Scheme::Ssake, 2, 16, 10);
    let mut share = sample.shares[0].clone();
    sample.forge_header(&mut share, edit);
    let inspected = inspect(Cursor::new(&share));
    assert_eq!(
        open(&[share], None).err().map(|error| error.to_string()),
        inspected.as_ref().err().map(Error::to_string)
    );
    inspected
}

fn set_u32(header: &mut [u8], at: usize, value: u32) {
    header[at..][..4].copy_from_slice(&value.to_le_bytes());
}

fn is_absurd(result: Result<ShareInfo, Error>, field: &'static str) -> bool {
    match result {
        Ok(_) => false,
        Err(Error::NoShares { faults }) if faults == [Fault::Absurd { field }] => true,
        Err(other) => panic!("{other:?}"),
    }
}

#[test]
fn sizes_and_costs_are_refused_just_past_their_limits() {
    for (size, absurd) in [
        (0, true),
        (64, false),
        (96, true),
        (2 << 20, false),
        ((2 << 20) + 64, true),
        (u32::MAX - 63, true),
    ] {
        assert_eq!(
            is_absurd(open_edited(|header| set_u32(header, 13, size)), "segment size"),
            absurd,
            "{size}"
        );
    }
    for (k, absurd) in [(0, true), (1, true), (16, false), (17, true)] {
        assert_eq!(is_absurd(open_edited(|header| header[11] = k), "threshold"), absurd);
    }
    for (index, absurd) in [(15, false), (16, true)] {
        assert_eq!(
            is_absurd(
                open_edited(|header| header.last_chunk_mut::<17>().unwrap()[0] = index),
                "index"
            ),
            absurd
        );
    }
    let (gib, most) = (1 << 20, u32::MAX);
    let fine = [[gib, 4, 16], [8, 64, 1], [128, 1, 16]].map(|costs| (costs, false));
    let absurd = [
        [gib + 1, 1, 1],
        [gib, 5, 1],
        [8, 65, 1],
        [8, 0, 1],
        [gib, 1, 17],
        [8, 1, 0],
        [127, 1, 16],
        [most; 3],
    ];
    for (costs, absurd) in fine.into_iter().chain(absurd.map(|costs| (costs, true))) {
        let result = open_edited(|header| {
            header[SLOT] = 2;
            (0..3).for_each(|field| set_u32(header, SLOT + 1 + 4 * field, costs[field]));
        });
        assert_eq!(is_absurd(result, "passphrase cost"), absurd, "{costs:?}");
    }
    let no_slots = open_edited(|header| drop(header.splice(SLOT - 1..PIECE_HASHES, [0])));
    assert!(is_absurd(no_slots, "number of slots"));
}

#[test]
fn what_only_a_later_release_knows_says_to_upgrade() {
    let extend = |bytes: &[u8]| {
        open_edited(|header| {
            drop(header.splice(33..35, [&(bytes.len() as u16).to_le_bytes(), bytes].concat()))
        })
    };
    assert!(extend(&[1, 0, 2, 0, 9, 9, 2, 0x7F, 0, 0]).is_ok());
    assert!(extend(&[&[1, 0, 0xFC, 3], &[0; 1020][..]].concat()).is_ok());
    assert!(extend(&[&[1, 0, 0xFD, 3], &[0; 1021][..]].concat()).is_err());
    assert!(is_absurd(extend(&[1, 0, 3, 0, 9]), "extension length"));
    assert_eq!(open_edited(|header| header[SLOT] = 77).unwrap().keys, 0);
    for newer in [
        open_edited(|header| header[8] = 2),
        open_edited(|header| header[10] = 5),
        extend(&[1, 0, 0, 0, 1, 0x80, 0, 0]),
    ] {
        assert!(
            matches!(&newer, Err(error @ Error::Newer { .. }) if error.to_string().contains("upgrade")),
            "{newer:?}"
        );
    }
}

#[test]
fn a_later_versions_share_stops_a_join_unless_the_set_is_picked() {
    let (sample, later) =
        (Sample::new(Scheme::Ssake, 2, 2, 10), Sample::new(Scheme::Ssake, 2, 2, 10));
    let mut shares = [&sample.shares[..], &later.shares[..1]].concat();
    later.forge_header(&mut shares[2], |header| header[8] = 2);
    assert!(matches!(open(&shares, None), Err(Error::Newer { .. })));
    assert_eq!(sample.join(&shares).unwrap(), [0; 0]);
}
