//! Records, from honest shares that were edited and from shares that are made up.

#![no_main]

use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use peak_alloc::PeakAlloc;
use sake_engine::{Key, Records};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const CONTEXT: &[u8] = b"users/17";

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    k: u8,
    spare: u8,
    len: u16,
    edits: Vec<(u8, Edit<'a>)>,
}

/// What happens to the share at one place.
#[derive(Arbitrary, Debug)]
enum Edit<'a> {
    Lose,
    Replace(&'a [u8]),
    Xor { at: u16, bits: u8 },
    Resize(u16),
    ClaimLength(u32),
    CopyFrom(u8),
}

fn apply(edit: &Edit<'_>, place: &mut Option<Vec<u8>>, honest: &[Vec<u8>]) {
    let Some(share) = place else { return };
    match *edit {
        Edit::Lose => *place = None,
        Edit::Replace(bytes) => *share = bytes.into(),
        Edit::Xor { at, bits } => {
            share.get_mut(usize::from(at)).into_iter().for_each(|byte| *byte ^= bits)
        }
        Edit::Resize(len) => share.resize(len.into(), 0),
        Edit::ClaimLength(len) => {
            share.iter_mut().skip(4).zip(len.to_le_bytes()).for_each(|(old, new)| *old = new)
        }
        Edit::CopyFrom(other) => share.clone_from(&honest[usize::from(other) % honest.len()]),
    }
}

fuzz_target!(|case: Case<'_>| {
    let k = 2 + usize::from(case.k % 5);
    let n = k + usize::from(case.spare % 4);
    let records = Records::new(Key::from_bytes(&[7; 16]), k, n).unwrap();
    let plaintext: Vec<u8> = (0..case.len % 3000).map(|at| at as u8 | 1).collect();
    let honest = records.share(&plaintext, CONTEXT).unwrap();
    let mut places: Vec<_> = honest.iter().cloned().map(Some).collect();
    for (place, edit) in &case.edits {
        apply(edit, &mut places[usize::from(*place) % n], &honest);
    }
    let is_bad = |&place: &usize| places[place].as_ref().is_some_and(|it| *it != honest[place]);
    let bad: Vec<usize> = (0..n).filter(is_bad).collect();
    let good = places.iter().flatten().count() - bad.len();
    let given_len: usize = places.iter().flatten().map(Vec::len).sum();

    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let result = records.reconstruct(&places, CONTEXT);
    assert!(HEAP.peak_usage() - before <= given_len + 4096, "allocated on a header's word");

    let mut buffer = vec![0; given_len];
    let into = records.reconstruct_into(&places, CONTEXT, &mut buffer);
    assert_eq!(into.ok().map(|it| it.plaintext), result.as_ref().ok().map(|it| &it.plaintext[..]));
    match result {
        Ok(record) => {
            assert!(record.plaintext == plaintext, "wrong bytes");
            let blames_honest = record.bad_share.is_some_and(|place| !bad.contains(&place));
            assert!(!blames_honest || bad.len() > 1, "named an honest share");
        }
        Err(error) => {
            assert!(good < k || bad.len() > 1, "one bad share was not survived: {error}");
            assert!(buffer.iter().all(|&byte| byte == 0), "plaintext was left behind");
        }
    }
});
