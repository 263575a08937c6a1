use super::*;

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
    let gib = 1 << 20;
    let max = u32::MAX;
    let fine = [[gib, 4, 16], [8, 64, 1], [128, 1, 16]].map(|costs| (costs, false));
    let absurd = [
        [gib + 1, 1, 1],
        [gib, 5, 1],
        [8, 65, 1],
        [8, 0, 1],
        [gib, 1, 17],
        [8, 1, 0],
        [127, 1, 16],
        [max; 3],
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
    let sample = Sample::new(Scheme::Ssake, 2, 2, 10);
    let later = Sample::new(Scheme::Ssake, 2, 2, 10);
    let mut shares = [&sample.shares[..], &later.shares[..1]].concat();
    later.forge_header(&mut shares[2], |header| header[8] = 2);
    assert!(matches!(open(&shares, None), Err(Error::Newer { .. })));
    assert_eq!(sample.join(&shares).unwrap(), [0; 0]);
}
