//! Share headers. An input is five bytes of choices and then a header, which gets a valid checksum
//! and replaces some of the headers of a stored set.

#![no_main]

use libfuzzer_sys::fuzz_target;
use sake_fuzz::{Fixture, HeaderLayout, Reading, Records, Site, judge};

/// Bits of the second choice.
const ONE_OWN_PART_FOR_ALL: usize = 0;
const LIST_PIECES: usize = 1;
const SEAL_RECORDS: usize = 2;
const LIST_SEGMENTS: usize = 3;
const KEEP_CHECKSUM: usize = 4;
const TWO_THREADS: usize = 5;

fn bit(byte: u8, position: usize) -> bool {
    byte >> position & 1 == 1
}

fuzz_target!(|input: &[u8]| {
    // `ends` picks four front and four back headers; `given` four altered and four true shares.
    let Some((&[set, flags, ends, given, tail], typed)) = input.split_first_chunk() else { return };
    let fixture = Fixture::pick(set);
    let layout = HeaderLayout::of(typed);
    let mut template = typed.to_vec();
    template.resize(layout.end(), 0);
    let own_parts = fixture.shares.each_ref().map(|share| &share[fixture.header.own_part()]);
    let typed_part = template[layout.own_part()].to_vec();
    if bit(flags, LIST_PIECES) {
        for own_part in own_parts.into_iter().chain([&typed_part[..]]) {
            layout.list_piece(&mut template, own_part);
        }
    }
    let records = Records::of(&template);

    let alter = |index: usize| {
        let share = &fixture.shares[index];
        let mut header = template.clone();
        // Shares of the typed index, or all, take the typed piece.
        if !bit(flags, ONE_OWN_PART_FOR_ALL) && usize::from(typed_part[0]) != index {
            header[layout.own_part()].copy_from_slice(own_parts[index]);
        }
        if !bit(flags, KEEP_CHECKSUM) {
            layout.seal(&mut header);
        }
        let (front, rest) = share.split_at(fixture.records.start(0));
        let (body, back) = rest.split_at(rest.len() - fixture.header.end());
        let mut site = Site::new(if bit(ends, index) { &header } else { front });
        if bit(ends, index) {
            site.bytes.resize(records.start(0), 0);
        }
        site.bytes.extend(body);
        site.bytes.extend(if bit(ends, Fixture::N + index) { &header } else { back });
        site
    };
    let altered: [Site; Fixture::N] = std::array::from_fn(alter);

    let mut sites = Vec::new();
    for index in (0..Fixture::N).filter(|&index| bit(given, index)) {
        let mut site = altered[index].clone();
        if bit(flags, LIST_SEGMENTS) {
            records.list_segments(&mut site, &altered);
        }
        if bit(flags, SEAL_RECORDS) {
            records.seal(&mut site);
        }
        // Cubed, to reach from one byte to beyond the search for the second header.
        let change = (isize::from(tail as i8).pow(3) / 16) + isize::from(tail as i8);
        site.bytes.resize(site.bytes.len().saturating_add_signed(change), 0);
        sites.push(site);
    }
    let untouched = (0..Fixture::N).filter(|&index| bit(given, Fixture::N + index));
    sites.extend(untouched.map(|index| Site::new(&fixture.shares[index])));
    judge(fixture, &sites, &Reading { range: 200..400, two_threads: bit(flags, TWO_THREADS) });
});
