use super::*;

/// Three stripes of 128 bytes, and a last one of 50.
fn sample() -> Sample {
    Sample::new(Scheme::Ssake, 2, 3, 434)
}

/// Checks that what is called lost is zeros, and all else the plaintext.
fn salvage(sample: &Sample, shares: &[Vec<u8>]) -> Salvaged {
    let mut output = Vec::new();
    let salvaged = sample.unlocked(shares).unwrap().salvage(&mut output).unwrap();
    assert_eq!(output.len() as u64, salvaged.len);
    for (at, &byte) in output.iter().enumerate() {
        let is_lost = salvaged.lost.iter().any(|range| range.contains(&(at as u64)));
        assert_eq!(byte, if is_lost { 0 } else { sample.plaintext[at] }, "at {at}");
    }
    salvaged
}

#[test]
fn every_mix_of_lost_stripes_is_zeroed_and_listed() {
    let sample = sample();
    for lost in 0..16_u8 {
        let mut shares = sample.shares.clone();
        let mut expected: Vec<std::ops::Range<u64>> = Vec::new();
        for stripe in 0..4 {
            shares[stripe as usize % 3][sample.segment(stripe)] ^= 1;
            if lost >> stripe & 1 == 1 {
                shares[(stripe as usize + 1) % 3][sample.segment(stripe)] ^= 1;
                let start = expected
                    .pop_if(|last| last.end == 128 * stripe)
                    .map_or(128 * stripe, |last| last.start);
                expected.push(start..434.min(128 * (stripe + 1)));
            }
        }
        assert_eq!(salvage(&sample, &shares), Salvaged { len: 434, lost: expected });
    }
}

#[test]
fn a_stripe_without_a_manifest_does_not_shift_or_end_the_rest() {
    let sample = sample();
    let mut shares = sample.shares.clone();
    shares.iter_mut().for_each(|share| share[sample.record(1)..sample.record(2)].fill(0));
    assert_eq!(
        salvage(&sample, &shares),
        Salvaged { len: 434, lost: Vec::from_iter(Some(128..256)) }
    );
}

#[test]
fn a_lost_end_is_never_passed_off_as_the_end() {
    let sample = sample();
    for cut in sample.record(0)..sample.segment(3) + 25 {
        let shares: Vec<_> = sample.shares.iter().map(|share| share[..cut].to_vec()).collect();
        let whole_stripes = (1..=3).filter(|&stripe| sample.record(stripe) <= cut).count() as u64;
        let end = if cut < sample.segment(3) { u64::MAX } else { 434 };
        assert_eq!(salvage(&sample, &shares).lost, Vec::from_iter(Some(128 * whole_stripes..end)));
    }
}

#[test]
fn a_share_says_how_long_its_file_is_unless_it_was_cut_or_extended() {
    for len in [0, 1, 2, 127, 128, 129, 255, 256, 434] {
        let share = Sample::new(Scheme::RossakeAes, 2, 3, len).shares.remove(2);
        let stated = |share: &[u8]| inspect(Cursor::new(share)).unwrap().file_len;
        assert_eq!(stated(&share), Some(len as u64));
        assert_eq!(
            (stated(&share[..share.len() - 1]), stated(&[&share, &b"x"[..]].concat())),
            (None, None)
        );
    }
}
