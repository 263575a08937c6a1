//! Whose word is enough, where some sites are damaged and others lie.

use super::trust::at_sites;
use super::*;

#[test]
fn a_damaged_second_witness_does_not_leave_the_first_alone() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let mut shares = [&sample.rewritten(1)[..1], &sample.shares[1..]].concat();
    shares[1][sample.record(1) + 9] ^= 1;
    assert!(matches!(sample.join(&shares), Err(Error::Forked { stripe: 1, .. })));
}

#[test]
fn a_fork_shows_in_a_spare_that_is_read_only_for_a_damaged_segment() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let mut shares = [&sample.shares[..2], &sample.rewritten(1)[2..]].concat();
    shares[1][sample.segment(1)] ^= 1;
    assert!(matches!(sample.join(&shares), Err(Error::Forked { stripe: 1, .. })));
}

#[test]
fn one_site_with_k_shares_suffices_if_the_other_is_readable_and_merely_damaged() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let mut shares = sample.shares.clone();
    shares[2][sample.record(1) + 9] ^= 1;
    let mut set = at_sites(&shares, &[0, 0, 1]);
    set.unlock(&sample.keys).unwrap();
    assert_eq!(set.join(std::io::sink()).unwrap(), 500);
}

#[test]
fn a_lost_last_manifest_counts_as_one_stripe() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 300);
    let mut shares = sample.shares.clone();
    shares.iter_mut().for_each(|share| share[sample.record(2)] ^= 1);
    let mut set = open(&shares, None).unwrap();
    set.verify().unwrap();
    assert!(set.reports().all(|report| report.faults == [Fault::Stripes { first: 2, count: 1 }]));
}

#[test]
fn a_newer_envelope_is_written_if_the_key_opens_it_by_another_slot() {
    let mut sample = Sample::new(Scheme::Ssake, 2, 5, 0);
    let text = sample.keys[0].to_key_file().unwrap();
    let twice = [(); 2].map(|()| Credential::from_key_file(text.as_bytes()).unwrap());
    sample.shares.iter_mut().for_each(Vec::clear);
    sample.fingerprint = splitter(Scheme::Ssake, 2, 5)
        .split(&twice, &[][..], &mut sample.shares)
        .unwrap()
        .fingerprint;
    let renewed = |index| sample.with_envelope(index, 1, |slots| _ = slots.remove(0));
    let shares = [&[renewed(0), renewed(1)], &sample.shares[2..]].concat();
    assert!(rebuild(&mut sample.unlocked(&shares).unwrap(), 4).unwrap() == renewed(4));
}

#[test]
fn a_wrong_key_is_called_wrong_whatever_a_minority_or_an_unknown_slot_suggests() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 10);
    let stranger = [Credential::generate_key().unwrap()];
    let refusal = |shares: &[Vec<u8>]| open(shares, None).unwrap().unlock(&stranger).unwrap_err();
    let mut shares = sample.shares.clone();
    sample.forge_header(&mut shares[2], |header| header[PIECE_HASHES..][..64].fill(0));
    assert!(matches!(refusal(&shares), Error::WrongKey));
    assert!(matches!(refusal(&shares[..1]), Error::TooFewShares { have: 1, .. }));

    let add_unknown = |index| {
        sample.with_envelope(index, 0, |slots| {
            slots.push(slots[0].clone());
            slots[1].kind = 77;
        })
    };
    assert!(matches!(refusal(&[0, 1].map(add_unknown)), Error::WrongKey));
}

#[test]
fn a_costly_passphrase_slot_is_tried_unless_one_site_alone_sets_it_against_another() {
    let phrase = [Credential::from_passphrase("words").unwrap()];
    let mut splitter = splitter(Scheme::Ssake, 2, 3);
    let mut shares = vec![Vec::new(); 3];
    splitter.costs = Costs { kib: Costs::DEFAULT.kib + 8, passes: 1, lanes: 1 };
    splitter.split(&phrase, &b"text"[..], &mut shares).unwrap();
    let mut contradicted = shares.clone();
    Sample::new(Scheme::Ssake, 2, 3, 4)
        .forge_header(&mut contradicted[2], |header| header[SLOT] = 1);
    let opens = |shares, sites: [usize; 3]| at_sites(shares, &sites).unlock(&phrase).is_ok();
    assert!(opens(&shares, [0, 0, 0]) && opens(&contradicted, [0, 1, 2]));
    assert!(!opens(&contradicted, [0, 0, 1]));
}

#[test]
fn the_witnesses_are_those_of_the_stripe_with_the_fewest() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let witnesses = |damage: &[(usize, u64)], sites: &[usize]| {
        let mut shares = sample.shares.clone();
        damage.iter().for_each(|&(index, stripe)| shares[index][sample.record(stripe) + 9] ^= 1);
        let mut set = at_sites(&shares, sites);
        set.unlock(&sample.keys).unwrap();
        set.join(std::io::sink()).unwrap();
        set.witnesses()
    };
    assert_eq!(witnesses(&[(0, 0), (1, 1), (2, 2)], &[0, 1, 2]), 2);
    assert_eq!(witnesses(&[(0, 1), (1, 1)], &[0, 1, 2]), 1);
    assert_eq!(witnesses(&[], &[0, 0, 0]), 1);
}

#[test]
fn a_short_share_at_a_further_site_costs_a_salvage_nothing() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 1000);
    let mut shares = sample.shares.clone();
    shares.iter_mut().for_each(|share| share[sample.record(1)..sample.segment(1)].fill(0));
    shares[2].truncate(sample.record(1));
    let mut set = at_sites(&shares, &[0, 0, 1]);
    set.unlock(&sample.keys).unwrap();
    assert_eq!(set.salvage(std::io::sink()).unwrap().lost, Vec::from_iter(Some(128..256)));
}

#[test]
fn each_lock_is_listed_with_the_credentials_that_open_it() {
    let [key, other] = [(); 2].map(|()| Credential::generate_key().unwrap());
    let identity = Credential::generate_identity().unwrap();
    let mut shares = vec![Vec::new(); 2];
    let locks = [key.clone(), other, identity.clone()];
    splitter(Scheme::Ssake, 2, 2).split(&locks, &[][..], &mut shares).unwrap();
    let given = [identity, key.clone(), key];
    let mut set = open(&shares, None).unwrap();
    assert!(matches!(set.openers(&given), Err(Error::Locked)));
    set.unlock(&given).unwrap();
    assert_eq!(set.openers(&given).unwrap(), [vec![1, 2], vec![], vec![0]]);
}
