//! Records: known answers, and what each kind of bad input gets.

use rand::prelude::*;
use sake_engine::stream::Credential;
use sake_engine::{Backend, Error, Key, Records, Scheme};
use serde_json::Value;

const CONTEXT: &[u8] = b"users/17";
const CORRUPT: Error = Error::Corrupt { scheme: Scheme::RossakeAegis };

type Places = Vec<Option<Vec<u8>>>;

fn records(k: usize, n: usize) -> Records {
    Records::new(Key::from_bytes(b"0123456789abcdef"), k, n).unwrap()
}

fn share(records: &Records, plaintext: &[u8]) -> Places {
    records.share(plaintext, CONTEXT).unwrap().into_iter().map(Some).collect()
}

/// The plaintext and the bad share. Both calls must agree, and leave nothing else in the buffer.
fn open(
    records: &Records,
    places: &Places,
    context: &[u8],
) -> Result<(Vec<u8>, Option<usize>), Error> {
    const UNTOUCHED: u8 = 0xEE;
    let result = records.reconstruct(places, context).map(|it| (it.plaintext, it.bad_share));
    let mut buffer = vec![UNTOUCHED; places.iter().flatten().map(Vec::len).sum()];
    let into = records.reconstruct_into(places, context, &mut buffer);
    assert_eq!(into.map(|it| (it.plaintext.to_vec(), it.bad_share)), result);
    let rest = &buffer[result.as_ref().map_or(0, |(plaintext, _)| plaintext.len())..];
    assert!(rest.iter().skip_while(|&&byte| byte == 0).all(|&byte| byte == UNTOUCHED));
    result
}

fn random_bytes(rng: &mut StdRng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.random()).collect()
}

fn key_file(bytes: &[u8]) -> String {
    let checksum = blake3::derive_key("sake key file v1 checksum", bytes);
    format!("SAKE-KEY-1-{}{}\n", hex::encode_upper(bytes), hex::encode_upper(&checksum[..4]))
}

#[test]
fn stored_records_open_from_every_run_of_k_shares_on_every_back_end() {
    let lines: Vec<&str> = include_str!("data/records.jsonl").lines().collect();
    assert!(!lines.is_empty());
    for line in lines {
        let case: Value = serde_json::from_str(line).unwrap();
        let bytes = |value: &Value| hex::decode(value.as_str().unwrap()).unwrap();
        let [k, n] = ["k", "n"].map(|field| case[field].as_u64().unwrap() as usize);
        let key = Key::from_key_file(key_file(&bytes(&case["key_file_bytes"]))).unwrap();
        assert_eq!(key.as_bytes()[..], bytes(&case["key"]));
        let (context, plaintext) = (bytes(&case["context"]), bytes(&case["plaintext"]));
        let shares: Vec<_> = case["shares"].as_array().unwrap().iter().map(bytes).collect();
        for &backend in Backend::ALL.iter().filter(|backend| backend.is_available()) {
            let records = Records::new(key.clone(), k, n).unwrap().with_backend(backend).unwrap();
            for first in 0..=n - k {
                let place = |at| (first..first + k).contains(&at).then(|| shares[at].clone());
                let opened = open(&records, &(0..n).map(place).collect(), &context);
                assert_eq!(opened, Ok((plaintext.clone(), None)), "{backend}: {line}");
            }
            for (fresh, stored) in records.share(&plaintext, &context).unwrap().iter().zip(&shares)
            {
                assert_eq!((&fresh[..8], fresh.len()), (&stored[..8], stored.len()));
            }
        }
    }
}

#[test]
fn a_context_of_any_length_is_hashed_as_the_format_says() {
    let records = records(2, 2);
    for len in (0..200).chain([975, 976, 977, 5000]) {
        let context: Vec<u8> = (0..len).map(|at| at as u8).collect();
        let shares = records.share(b"", &context).unwrap();
        let iv: Vec<u8> = (8..24).map(|at| shares[0][at] ^ shares[1][at]).collect();
        let seed = blake3::hash(&[b"rossake-aegis v10123456789abcdef", &iv[..], &context].concat());
        let [key, mut nonce] = *seed.as_bytes().as_chunks().0 else { unreachable!() };
        nonce[15] ^= 1;
        let (_, tag) = aegis::aegis128x4::Aegis128X4::<16>::new(&key, &nonce).encrypt(b"", b"");
        assert_eq!(shares[1][24..], tag, "{len}");
    }
}

/// Changes the share at `place` in one of the ways that a site can.
fn spoil(rng: &mut StdRng, records: &Records, places: &mut Places, place: usize, len: usize) {
    let (k, n) = (records.k(), records.n());
    let before = places[place].take().unwrap();
    let mut bytes = before.clone();
    while bytes == before {
        let at = rng.random_range(0..bytes.len());
        match rng.random_range(0..9) {
            0 => bytes[at] ^= 1 << rng.random_range(0..8),
            1 => bytes[at % 24] = rng.random(),
            2 => *bytes.last_mut().unwrap() ^= 1,
            3 => bytes.truncate(at),
            4 => bytes.resize(bytes.len() + rng.random_range(1..40), 0),
            5 => bytes = share(records, &random_bytes(rng, len)).remove(place).unwrap(),
            6 => {
                let other_len = rng.random_range(0..2 * len + 20);
                bytes = share(records, &random_bytes(rng, other_len)).remove(place).unwrap();
            }
            7 => bytes = places.iter().flatten().choose(rng).unwrap().clone(),
            _ => {
                let stranger = Records::new(Key::generate().unwrap(), k, n).unwrap();
                bytes = share(&stranger, &vec![0; len]).remove(place).unwrap();
            }
        }
    }
    places[place] = Some(bytes);
}

/// A record of random shape, with `k` or more of its shares left.
fn random_record(rng: &mut StdRng) -> (Records, Vec<u8>, Places) {
    let n = *[2, 3, 3, 4, 5, 5, 7, 20].choose(rng).unwrap();
    let records = records(rng.random_range(2..=n), n);
    let max_len = *[1, 40, 40, 300, 300, 300, 5000, 5000, 140_000].choose(rng).unwrap();
    let len = rng.random_range(0..=max_len);
    let plaintext = random_bytes(rng, len);
    let mut places = share(&records, &plaintext);
    for _ in 0..rng.random_range(0..=n - records.k()) {
        *places.choose_mut(rng).unwrap() = None;
    }
    (records, plaintext, places)
}

fn given(places: &Places) -> Vec<usize> {
    (0..places.len()).filter(|&place| places[place].is_some()).collect()
}

#[test]
fn one_bad_share_is_survived_given_a_spare_and_named_if_it_was_in_the_way() {
    let mut rng = StdRng::seed_from_u64(9);
    for round in 0..3000 {
        let (records, plaintext, mut places) = random_record(&mut rng);
        assert_eq!(open(&records, &places, CONTEXT), Ok((plaintext.clone(), None)), "{round}");
        let (k, given) = (records.k(), given(&places));
        let bad = *given.choose(&mut rng).unwrap();
        spoil(&mut rng, &records, &mut places, bad, plaintext.len());
        match open(&records, &places, CONTEXT) {
            Ok(opened) => {
                let named = given[..k].contains(&bad).then_some(bad);
                assert!(given.len() > k && opened == (plaintext, named), "{round}");
            }
            Err(Error::BadShare { index, .. }) => assert_eq!((given.len(), index), (k, bad)),
            Err(error) => assert_eq!((given.len(), error), (k, CORRUPT), "{round}"),
        }
    }
}

#[test]
fn no_number_of_bad_shares_gives_a_wrong_byte() {
    let mut rng = StdRng::seed_from_u64(10);
    let mut refused = 0;
    for round in 0..1000 {
        let (records, plaintext, mut places) = random_record(&mut rng);
        let count = rng.random_range(2..=records.n());
        for bad in given(&places).into_iter().sample(&mut rng, count) {
            spoil(&mut rng, &records, &mut places, bad, plaintext.len());
        }
        match open(&records, &places, CONTEXT) {
            Ok((opened, _)) => assert!(opened == plaintext, "{round}"),
            Err(_) => refused += 1,
        }
    }
    assert!((500..1000).contains(&refused), "{refused}");
}

#[test]
fn every_byte_of_a_share_that_is_used_counts() {
    // The shorter data fragments leave bytes at the end of the parity that no tag covers.
    for (k, n, len) in [(2, 3, 0), (2, 3, 1), (3, 5, 0), (3, 5, 100), (2, 4, 3000), (3, 3, 77)] {
        let records = records(k, n);
        let whole = share(&records, &vec![7; len]);
        for subset in (0_u32..1 << n).filter(|subset| subset.count_ones() as usize == k) {
            let mut places: Places =
                (0..n).map(|at| whole[at].clone().filter(|_| subset >> at & 1 == 1)).collect();
            for place in given(&places) {
                for at in 0..whole[place].as_ref().unwrap().len() {
                    places[place].as_mut().unwrap()[at] ^= 0x10;
                    assert!(
                        open(&records, &places, CONTEXT).is_err(),
                        "{len} {subset} {place} {at}"
                    );
                    places[place].as_mut().unwrap()[at] ^= 0x10;
                }
            }
        }
    }
}

#[test]
fn chunks_cannot_be_swapped_or_cut_off() {
    const CHUNK: usize = 65_536;
    let records = records(2, 2);
    let shares = records.share(&[7; 3 * CHUNK], CONTEXT).unwrap();
    let body = [&shares[0][24..], &shares[1][24..]].concat();
    let (chunks, tags) = body.split_at(3 * CHUNK);
    let rearranged = |order: &[usize]| {
        let parts = |all: &[u8], size| -> Vec<u8> {
            order.iter().flat_map(|at| &all[at * size..][..size]).copied().collect()
        };
        let (body, len) = ([parts(chunks, CHUNK), parts(tags, 16)].concat(), order.len() * CHUNK);
        let (first, second) = body.split_at(records.share_len(len, 0).unwrap() - 24);
        let length = (len as u32).to_le_bytes();
        let place = |old: &[u8], new| Some([&old[..4], &length, &old[8..24], new].concat());
        open(&records, &vec![place(&shares[0], first), place(&shares[1], second)], CONTEXT).err()
    };
    assert_eq!(rearranged(&[0, 1, 2]), None);
    for order in [&[1, 0, 2][..], &[0, 1], &[0, 2], &[0, 1, 2, 2]] {
        assert_eq!(rearranged(order), Some(CORRUPT), "{order:?}");
    }
}

#[test]
fn a_wrong_key_or_context_is_refused() {
    let (records, other) = (records(2, 3), Records::new(Key::generate().unwrap(), 2, 3).unwrap());
    let places = share(&records, &[7; 3000]);
    assert_eq!(open(&other, &places, CONTEXT), Err(CORRUPT));
    for context in [&b""[..], b"users/1", b"users/18", b"users/17\0"] {
        assert_eq!(open(&records, &places, context), Err(CORRUPT));
    }
}

fn first_bad(result: Result<(Vec<u8>, Option<usize>), Error>) -> (usize, &'static str) {
    match result {
        Err(Error::BadShare { index, reason }) => (index, reason),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_key_and_too_few_sites_cannot_forge_by_a_smaller_k_or_another_index() {
    let (reader, forger) = (records(3, 5), records(2, 5));
    let (honest, forged) = (share(&reader, b"true"), share(&forger, b"lies"));
    let mut places = [&forged[..2], &honest[2..]].concat();
    assert_eq!(open(&reader, &places, CONTEXT), Ok((b"true".into(), Some(0))));
    places[4] = None;
    assert!(first_bad(open(&reader, &places, CONTEXT)).1.contains("another k or n"));

    // One site holds a whole forged record, but has only one place to put it in.
    let mut swapped = share(&forger, b"lies");
    swapped.rotate_left(1);
    let (index, reason) = first_bad(open(&forger, &swapped, CONTEXT));
    assert!(index == 0 && reason.contains("another place"));
}

#[test]
fn a_length_of_4_gib_in_a_short_share_is_refused() {
    let records = records(2, 2);
    let claim = |index| Some([&[1, index, 2, 2][..], &[0xFF; 4], &[0; 22]].concat());
    let (index, reason) = first_bad(open(&records, &vec![claim(0), claim(1)], CONTEXT));
    assert!(index == 0 && reason.contains("not as long"));
}

#[test]
fn wrong_counts_and_sizes_are_named() {
    let records = records(2, 3);
    let mut places = share(&records, &[7; 100]);
    let short = records.reconstruct_into(&places, CONTEXT, &mut [0; 99]).unwrap_err();
    assert_eq!(short, Error::BufferTooShort { needed: 100, found: 99 });
    places[..2].fill(None);
    assert_eq!(open(&records, &places, CONTEXT), Err(Error::MissingShares { have: 1, need: 2 }));
    places.pop();
    let count = Error::WrongPlaceCount { expected: 3, found: 2 };
    assert_eq!(open(&records, &places, CONTEXT), Err(count));

    assert_eq!(records.share_len(100, 3), Err(Error::BadIndex { index: 3, n: 3 }));
    let size = Error::WrongShareSize { index: 0, expected: 8 + 16 + 64, found: 80 };
    assert_eq!(records.share_into(&[7; 100], CONTEXT, &mut [[0; 80]; 3]), Err(size));
    let count = Error::WrongBufferCount { expected: 3, found: 2 };
    assert_eq!(records.share_into(&[7; 100], CONTEXT, &mut [[0; 88]; 2]), Err(count));
    let threshold = Records::new(Key::generate().unwrap(), 1, 3).unwrap_err();
    assert_eq!(threshold, Error::BadThreshold { k: 1, n: 3 });
}

#[test]
fn buffers_that_are_refused_keep_the_record_that_they_held() {
    for (k, n) in [(2, 2), (2, 3), (3, 5)] {
        let records = records(k, n);
        let old = records.share(&[7; 100], CONTEXT).unwrap();
        let mut buffers = old.clone();
        let refused = records.share_into(&[8; 101], CONTEXT, &mut buffers);
        assert!(matches!(refused, Err(Error::WrongShareSize { index: 1.., .. })));
        assert_eq!(buffers, old);
    }
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_record_of_4_gib_is_pointed_to_share_files() {
    let (records, len) = (records(2, 3), 1 << 32);
    assert!(records.share_len(len - 1, 0).is_ok());
    assert_eq!(records.share_len(len, 0), Err(Error::RecordTooLong { len }));
    assert!(Error::RecordTooLong { len }.to_string().contains("share files"));
}

#[test]
fn only_a_key_file_gives_a_key() {
    let text = Credential::generate_key().unwrap().to_key_file().unwrap();
    let key = Key::from_key_file(&text).unwrap();
    let as_notepad_saves_it = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    assert_eq!(Key::from_key_file(as_notepad_saves_it).unwrap().as_bytes(), key.as_bytes());
    let identity = Credential::generate_identity().unwrap().to_key_file().unwrap();
    for (text, cause) in [
        (&identity[..], "identity"),
        ("correct horse", "not a sake key file"),
        (&text[..text.len() - 2], "mistyped"),
    ] {
        let error = Key::from_key_file(text).unwrap_err();
        assert!(matches!(error, Error::BadKeyFile { .. }) && error.to_string().contains(cause));
    }
}

#[test]
fn one_value_serves_many_threads_and_prints_no_secret() {
    let records = records(2, 3);
    std::thread::scope(|scope| {
        for byte in 0..8 {
            let records = &records;
            scope.spawn(move || {
                let opened = open(records, &share(records, &[byte; 500]), CONTEXT);
                assert_eq!(opened, Ok((vec![byte; 500], None)));
            });
        }
    });
    let record = records.reconstruct(&share(&records, b"0123"), CONTEXT).unwrap();
    let printed = format!("{records:?} {record:?}");
    assert!(!printed.contains("0123") && !printed.contains("48, 49"), "{printed}");
}
