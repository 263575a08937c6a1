//! Sites that lie, with or without having once opened the set.

use super::forgery::forge_stripe;
use super::*;
use crate::stream::format::header::{Envelope, Header};
use crate::stream::format::manifest::{Manifest, hash_segment};
use crate::stream::format::slots::Slot;

pub(super) fn at_sites<'a>(shares: &'a [Vec<u8>], sites: &[usize]) -> Set<'a> {
    ShareSet::open_at_sites(sites.iter().copied().zip(shares.iter().map(Cursor::new)), None)
        .unwrap()
}

impl Sample {
    /// Share `index` with an authentic envelope of this epoch, whose slots went through `edit`.
    pub(super) fn with_envelope(
        &self,
        index: usize,
        epoch: u32,
        edit: impl Fn(&mut Vec<Slot>),
    ) -> Vec<u8> {
        let set = self.unlocked(&self.shares).unwrap();
        let pieces: Vec<_> = set.pieces(&set.envelope).0.into_values().collect();
        let mut slots = set.envelope.slots.clone();
        edit(&mut slots);
        let envelope = Envelope::new(&set.core, epoch, slots, &pieces, set.keys.as_ref().unwrap());
        let header =
            Header { core: set.core.clone(), envelope, index, piece: pieces[index].clone() };
        let front = header.padded();
        let old = &self.shares[index];
        let records = &old[front.len()..old.len() - set.core.header_len(set.envelope.slots.len())];
        [&front, records, &front[..header.len()]].concat()
    }

    /// All shares, with one bit of a stripe changed and authentic manifests to match. `k = 2`.
    pub(super) fn rewritten(&self, stripe: u64) -> Vec<Vec<u8>> {
        let set = self.unlocked(&self.shares).unwrap();
        let mut shares = self.shares.clone();
        shares[0][self.segment(stripe)] ^= 1;
        let hashes =
            shares.iter().map(|share| hash_segment(&share[self.segment(stripe)..][..SEGMENT]));
        let manifest =
            Manifest::new(&set.core, set.keys.as_ref().unwrap(), stripe, 2 * SEGMENT, hashes);
        for share in &mut shares {
            share[self.record(stripe)..self.segment(stripe)].copy_from_slice(&manifest.bytes);
        }
        shares
    }
}

#[test]
fn a_site_has_one_vote_however_many_shares_it_shows() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let mut shares = sample.shares.clone();
    shares[1..]
        .iter_mut()
        .for_each(|share| sample.forge_header(share, |header| header[SLOT + 20] ^= 1));
    assert!(matches!(
        rebuild(&mut at_sites(&shares, &[0, 1, 1]), 0),
        Err(Error::Disputed { stripe: None })
    ));
    assert!(rebuild(&mut at_sites(&shares, &[0, 1, 2]), 0).is_ok());

    let shares = [&sample.shares[..1], &sample.rewritten(1)[1..]].concat();
    assert!(matches!(
        rebuild(&mut at_sites(&shares, &[0, 1, 1]), 1),
        Err(Error::Disputed { stripe: Some(1) })
    ));

    // Outvoted, its files are not even used where they come first.
    let shares = [&sample.rewritten(1)[..], &sample.shares[1..]].concat();
    assert!(rebuild(&mut at_sites(&shares, &[0, 0, 0, 1, 2]), 0).unwrap() == sample.shares[0]);
}

#[test]
fn shares_that_agree_may_lie_in_one_place() {
    let sample = Sample::new(Scheme::Ssake, 3, 4, 500);
    let mut shares = sample.shares.clone();
    shares[0][sample.record(1) + 9] ^= 1;
    assert!(rebuild(&mut at_sites(&shares, &[7; 4]), 0).unwrap() == sample.shares[0]);
    forge_stripe(&sample, &mut shares[0], 0, 0);
    let mut set = at_sites(&shares, &[7; 4]);
    assert!(matches!(rebuild(&mut set, 0), Err(Error::Disputed { stripe: Some(0) })));
    set.unlock(&sample.keys).unwrap();
    assert!(rebuild(&mut set, 0).unwrap() == sample.shares[0]);
}

#[test]
fn two_authentic_manifests_stop_everything_and_blame_nobody() {
    let sample = Sample::new(Scheme::RossakeAes, 2, 3, 500);
    let forged = sample.rewritten(2);
    for (files, sites, sides) in [
        (1, &[0, 1, 2][..], [vec![1, 2], vec![0]]),
        // With k shares of its own, that site alone could supply the whole join.
        (2, &[0, 0, 1, 2], [vec![2, 3], vec![0, 1]]),
    ] {
        let shares = [&forged[..files], &sample.shares[1..]].concat();
        let mut set = at_sites(&shares, sites);
        let mut output = Vec::new();
        set.unlock(&sample.keys).unwrap();
        let errors = [
            set.join(&mut output).err(),
            rebuild(&mut set, 0).err(),
            set.verify().unwrap().shortfall,
        ];
        for error in errors {
            assert!(
                matches!(&error, Some(Error::Forked { stripe: 2, sides: found }) if *found == sides),
                "{error:?}"
            );
        }
        assert!(output == sample.plaintext[..4 * SEGMENT] && blamed(&set).is_empty());
    }
}

#[test]
fn one_site_does_not_supply_a_stripe_alone_because_the_others_fail() {
    /// Fails to read at the given offset.
    struct Stalling<'a>(Cursor<&'a Vec<u8>>, u64);

    impl Source for Stalling<'_> {
        fn size(&mut self) -> std::io::Result<u64> {
            self.0.size()
        }

        fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> std::io::Result<()> {
            match offset == self.1 {
                true => Err(std::io::ErrorKind::TimedOut.into()),
                false => self.0.read_at(offset, buffer, until),
            }
        }
    }

    let sample = Sample::new(Scheme::RossakeAes, 2, 3, 500);
    let forged = sample.rewritten(2);
    let stall = sample.record(2) as u64;
    let files =
        [(0, &forged[0], u64::MAX), (0, &forged[1], u64::MAX), (1, &sample.shares[2], stall)];
    let sources = files.map(|(site, bytes, at)| (site, Stalling(Cursor::new(bytes), at)));
    let mut set = ShareSet::open_at_sites(sources, None).unwrap();
    let mut output = Vec::new();
    set.unlock(&sample.keys).unwrap();
    assert!(matches!(set.join(&mut output), Err(Error::TooFewShares { stripe: Some(2), .. })));
    assert!(output == sample.plaintext[..4 * SEGMENT]);
}

#[test]
fn a_manifest_counts_on_its_mac_and_is_rebuilt_with_its_checksum() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 500);
    let mut shares = sample.shares.clone();
    (0..2).for_each(|index| shares[index][sample.segment(1) - 1 - index] ^= 1);
    assert_eq!(sample.join(&shares).unwrap(), [0, 1]);
    assert!(rebuild(&mut sample.unlocked(&shares).unwrap(), 1).unwrap() == sample.shares[1]);
    assert!(rebuild(&mut open(&shares, None).unwrap(), 1).is_err());
}

#[test]
fn no_repair_locks_out_a_key_or_goes_back_an_epoch() {
    let mut sample = Sample::new(Scheme::Ssake, 2, 4, 0);
    let spare = Credential::generate_key().unwrap();
    let both = [
        Credential::from_key_file(sample.keys[0].to_key_file().unwrap().as_bytes()).unwrap(),
        spare,
    ];
    sample.shares.iter_mut().for_each(Vec::clear);
    sample.fingerprint = splitter(Scheme::Ssake, 2, 4)
        .split(&both, &[][..], &mut sample.shares)
        .unwrap()
        .fingerprint;

    type Edit = fn(&mut Vec<Slot>);
    let (drop_ours, drop_spare, add): (Edit, Edit, Edit) = (
        |slots| _ = slots.remove(0),
        |slots| slots.truncate(1),
        |slots| slots.push(slots[0].clone()),
    );
    for (edit, epoch, sites, is_spread) in [
        (drop_ours, 1, 1, false),
        (drop_ours, 1, 2, false),
        (drop_spare, 1, 1, false),
        (drop_spare, 1, 2, true),
        (drop_spare, 0, 2, false),
        (add, 1, 1, false),
        (add, 1, 2, true),
    ] {
        let renewed: Vec<_> =
            (0..4).map(|index| sample.with_envelope(index, epoch, edit)).collect();
        let shares = [&renewed[..sites], &sample.shares[sites..]].concat();
        sample.join(&shares).unwrap();
        assert!(matches!(
            rebuild(&mut open(&shares, None).unwrap(), 3),
            Err(Error::Disputed { stripe: None })
        ));
        let mut set = sample.unlocked(&shares).unwrap();
        assert_eq!(set.verify().unwrap().repair_obstacle.is_none(), is_spread);
        match rebuild(&mut set, 3) {
            Ok(share) => assert!(is_spread && share == renewed[3]),
            Err(Error::KeysChanged { positions }) => {
                assert!(!is_spread && positions.len() == sites);
                assert!(epoch == 0 || positions == Vec::from_iter(0..sites));
            }
            Err(other) => panic!("{other:?}"),
        }
    }

    // A rival of the same epoch is simply outvoted.
    let shares = [&[sample.with_envelope(0, 0, drop_spare)], &sample.shares[1..]].concat();
    assert!(rebuild(&mut sample.unlocked(&shares).unwrap(), 0).unwrap() == sample.shares[0]);
}

#[test]
fn what_a_source_really_holds_is_told_from_what_it_claims() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 500);
    let mut shares = sample.shares.clone();
    sample.forge_header(&mut shares[1], |header| *header.last_chunk_mut().unwrap() = [0_u8; 17]);
    let mut set = open(&shares, None).unwrap();
    set.verify().unwrap();
    let found: Vec<_> = set.reports().map(|report| (report.index, &report.holds[..])).collect();
    assert_eq!(found, [(Some(0), &[0][..]), (Some(0), &[1]), (Some(2), &[2])]);
}

#[test]
fn a_passphrase_is_asked_for_only_where_it_could_help() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 5);
    let mut shares = vec![Vec::new(); 3];
    let phrase = [Credential::from_passphrase("words").unwrap()];
    splitter(Scheme::Ssake, 2, 3).split(&phrase, &b"text"[..], &mut shares).unwrap();
    let takes = |shares| open(shares, None).unwrap().takes_passphrase();
    assert!(takes(&shares).unwrap() && !takes(&sample.shares).unwrap());
    assert!(matches!(takes(&shares[..1]), Err(Error::TooFewShares { have: 1, .. })));
}

#[test]
fn junk_beyond_n_files_at_a_site_still_lends_a_segment_where_that_is_needed() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 500);
    let mut shares =
        [&[0, 1, 0, 0].map(|index| sample.shares[index].clone())[..], &sample.shares[1..]].concat();
    shares[1][sample.segment(1)] ^= 1;
    shares[4][sample.record(1)] ^= 1;
    let mut set = at_sites(&shares, &[0; 5]);
    assert!(set.verify().unwrap().shortfall.is_none());
    assert_eq!(blamed(&set), [1, 4]);
}

#[test]
fn a_conversion_as_text_is_named() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 20_000);
    let replace = |from: &[u8], to: &[u8], bytes: &[u8]| {
        let mut converted = Vec::new();
        let mut rest = bytes;
        while let Some(at) = memchr::memmem::find(rest, from) {
            converted.extend([&rest[..at], to].concat());
            rest = &rest[at + from.len()..];
        }
        [&converted, rest].concat()
    };
    let share = &sample.shares[0];
    for converted in [
        replace(b"\r\n", b"\n", share),
        replace(b"\n", b"\r\n", share),
        replace(b"\n", b"\r\n", &replace(b"\r\n", b"\n", share)),
        String::from_utf8_lossy(share).into_owned().into_bytes(),
    ] {
        let shares = [&[converted], &sample.shares[1..]].concat();
        let mut set = open(&shares, None).unwrap();
        set.verify().unwrap();
        assert!(
            set.reports().next().unwrap().faults.contains(&Fault::Converted),
            "{:?}",
            set.reports().next()
        );
        assert_eq!(blamed(&set), [0]);
    }
}
