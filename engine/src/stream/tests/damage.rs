use super::*;

fn too_few(result: Result<Vec<usize>, Error>) -> (Option<u64>, usize, usize) {
    match result {
        Err(Error::TooFewShares { stripe, have, need }) => (stripe, have, need),
        other => panic!("expected too few shares, got {other:?}"),
    }
}

#[test]
fn a_flipped_bit_anywhere_is_survived_named_and_repaired() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 300);
    let padding = sample.header_len() + 8..sample.record(0) - 8;
    for at in (0..sample.shares[0].len()).filter(|at| !padding.contains(at)) {
        let mut shares = sample.shares.clone();
        shares[0][at] ^= 1 << (at % 8);
        assert_eq!(sample.join(&shares).unwrap(), [0], "byte {at}");
        let mut alone = open(&shares[..1], None).unwrap();
        alone.verify().unwrap();
        assert_eq!(blamed(&alone), [0], "byte {at}");
        let mut set = open(&shares, None).unwrap();
        assert!(set.verify().unwrap().shortfall.is_none());
        assert_eq!(blamed(&set), [0], "byte {at}");
        assert!(rebuild(&mut set, 0).unwrap() == sample.shares[0], "byte {at}");

        let in_a_segment = (0..3)
            .any(|stripe| (sample.segment(stripe)..sample.record(stripe + 1)).contains(&at))
            && at < shares[0].len() - sample.header_len();
        assert_eq!(sample.join(&shares[..2]).is_err(), in_a_segment, "byte {at}");
    }
}

#[test]
fn a_cut_at_any_length_is_caught() {
    let sample = Sample::new(Scheme::RossakeAes, 2, 3, 256);
    let full = sample.shares[0].len();
    let data_end = sample.segment(2);
    for len in (0..full).filter(|len| *len < 20 || *len > 4080 || len % 97 == 0) {
        let mut shares = sample.shares.clone();
        shares[1].truncate(len);
        assert_eq!(sample.join(&shares).unwrap(), [1], "cut to {len}");
        shares.iter_mut().for_each(|share| share.truncate(len));
        assert_eq!(sample.join(&shares).is_ok(), len >= data_end, "all cut to {len}");
        if let Ok(mut set) = open(&shares, None) {
            assert_eq!(
                set.verify().unwrap().shortfall.is_none(),
                len >= data_end,
                "all cut to {len}"
            );
            assert_eq!(blamed(&set), [0, 1, 2]);
        }
    }
}

#[test]
fn appended_bytes_are_named_and_never_come_out() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 300);
    let expected = sample.shares[0].len() as u64;
    let record = &sample.shares[0][sample.record(0)..sample.record(1)];
    for extra in [&[0][..], record, &[7; 20_000], &sample.shares[0]] {
        let mut shares = sample.shares.clone();
        shares[0].extend(extra);
        let mut set = sample.unlocked(&shares).unwrap();
        set.verify().unwrap();
        let length = Fault::Length { expected, found: expected + extra.len() as u64 };
        assert!(set.reports().next().unwrap().faults.contains(&length));
        shares[0][..4096].fill(0);
        assert_eq!(sample.join(&shares).unwrap(), [0]);
    }
}

#[test]
fn swapped_dropped_and_borrowed_stripes_are_caught() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 600);
    let other = Sample::new(Scheme::Ssake, 2, 3, 600);
    let one = sample.record(1);
    let two = sample.record(2);
    let three = sample.record(3);
    type Edit<'a> = &'a dyn Fn(&mut Vec<u8>, usize);
    let edits: [Edit; 3] = [
        &|share, _| share[one..three].rotate_left(two - one),
        &|share, _| drop(share.drain(one..two)),
        &|share, index| share[one..two].copy_from_slice(&other.shares[index][one..two]),
    ];
    for edit in edits {
        let mut shares = sample.shares.clone();
        edit(&mut shares[0], 0);
        assert_eq!(sample.join(&shares).unwrap(), [0]);
        edit(&mut shares[1], 1);
        assert_eq!(too_few(sample.join(&shares)), (Some(1), 1, 2));
        edit(&mut shares[2], 2);
        assert_eq!(too_few(sample.join(&shares)), (Some(1), 0, 2));
    }
}

#[test]
fn all_shares_may_be_damaged_in_different_stripes_and_lose_their_first_sector() {
    let sample = Sample::new(Scheme::Rossake, 4, 5, 2000);
    let mut shares = sample.shares.clone();
    for (stripe, share) in (0..).zip(&mut shares) {
        share[..4096].fill(0);
        share[sample.record(stripe)..sample.record(stripe + 1)].fill(0);
    }
    assert_eq!(sample.join(&shares).unwrap(), [0, 1, 2, 3, 4]);
    let mut set = open(&shares, None).unwrap();
    assert!(set.verify().unwrap().shortfall.is_none());
    for (index, report) in set.reports().enumerate() {
        let faults = [
            Fault::Header { front: true, back: false },
            Fault::Stripes { first: index as u64, count: 1 },
        ];
        assert_eq!((report.index, &report.faults[..]), (Some(index), &faults[..]));
    }
    assert!((0..5).all(|index| rebuild(&mut set, index).unwrap() == sample.shares[index]));
}

#[test]
fn bad_stripes_are_counted_from_the_first() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 2000);
    let mut shares = sample.shares.clone();
    for at in [sample.record(9), sample.segment(4), sample.record(2), sample.segment(2)] {
        shares[1][at] ^= 1;
    }
    for given in [&shares[..], &shares[1..]] {
        let mut set = open(given, None).unwrap();
        assert_eq!(set.verify().unwrap().len, Some(2000));
        assert_eq!(set.reports().last().unwrap().faults, [Fault::Stripes { first: 2, count: 3 }]);
    }
}

#[test]
fn two_copies_count_once_and_stand_in_for_each_other() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 1000);
    let mut shares = [0, 0, 1].map(|index| sample.shares[index].clone());
    assert_eq!(too_few(sample.join(&shares[..2])), (None, 1, 2));
    shares[0][sample.segment(1)] ^= 1;
    shares[0][sample.segment(6)] ^= 1;
    shares[1][sample.segment(4)] ^= 1;
    assert!(sample.join(&shares).unwrap().contains(&0));
    assert!(rebuild(&mut open(&shares, None).unwrap(), 0).unwrap() == sample.shares[0]);
}

#[test]
fn one_header_and_one_manifest_are_enough() {
    let sample = Sample::new(Scheme::RossakeTurbo, 3, 3, 1000);
    let mut shares = sample.shares.clone();
    for (index, share) in shares.iter_mut().enumerate() {
        let back = share.len() - sample.header_len();
        // Share 0 keeps its front header, share 1 the piece at its front, share 2 the one at its end.
        share[back..][..if index == 2 { sample.header_len() - 48 } else { sample.header_len() }]
            .fill(0);
        share[..[0, sample.header_len() - 48, 4096][index]].fill(0);
        for stripe in (0..6).filter(|stripe| stripe % 3 != index as u64) {
            share[sample.record(stripe)..sample.segment(stripe)].fill(0);
        }
    }
    assert_eq!(sample.join(&shares).unwrap(), [0, 1, 2]);
    let keyless = rebuild(&mut open(&shares, None).unwrap(), 1);
    assert!(matches!(keyless, Err(Error::Unconfirmed { stripe: 0, have: 1, need: 3 })));
    assert!(rebuild(&mut sample.unlocked(&shares).unwrap(), 1).unwrap() == sample.shares[1]);
}

#[test]
fn a_share_without_any_header_still_lends_its_segments() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 1000);
    let mut shares = [&sample.shares[..], &[vec![9; 10_000], vec![]]].concat();
    shares[0][sample.segment(2)] ^= 1;
    shares[2][..4096].fill(0);
    shares[2].truncate(sample.shares[2].len() - sample.header_len());
    let mut joined = sample.unlocked(&shares).unwrap();
    let mut verified = open(&shares, None).unwrap();
    joined.join(std::io::sink()).unwrap();
    assert!(verified.verify().unwrap().shortfall.is_none());
    for set in [joined, verified] {
        assert_eq!(
            set.reports().map(|report| report.index).collect::<Vec<_>>(),
            [Some(0), Some(1), Some(2), None, None]
        );
        assert!(set.reports().skip(3).all(|report| report.faults == [Fault::NotAShare]));
    }
    assert!(rebuild(&mut open(&shares, None).unwrap(), 0).unwrap() == sample.shares[0]);
}

#[test]
fn a_piece_is_found_in_a_damaged_header_with_bytes_after_it() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 100);
    let mut shares = sample.shares.clone();
    shares[0][..4096].fill(0);
    shares[0][sample.shares[0].len() - sample.header_len() + 20] ^= 1;
    shares[0].push(b'\n');
    assert_eq!(sample.join(&shares).unwrap(), [0]);
}

#[test]
fn a_range_past_the_end_of_padded_shares_is_no_damaged_stripe() {
    let sample = Sample::new(Scheme::Ssake, 3, 4, 500);
    let mut shares = sample.shares[..3].to_vec();
    shares.iter_mut().for_each(|share| share.extend([0; 1000]));
    let mut set = sample.unlocked(&shares).unwrap();
    assert!(matches!(
        set.join_range(900..904, std::io::sink()),
        Err(Error::BeyondEnd { len: 500 })
    ));
    assert!(
        set.reports()
            .flat_map(|report| &report.faults)
            .all(|fault| !matches!(fault, Fault::Stripes { .. }))
    );

    shares.iter_mut().for_each(|share| share[sample.record(1)] ^= 1);
    let lost = sample.unlocked(&shares).unwrap().join_range(200..204, std::io::sink());
    assert!(matches!(lost, Err(Error::TooFewShares { stripe: Some(1), .. })));
}
