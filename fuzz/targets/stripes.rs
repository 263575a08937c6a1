//! Stripe records. An input is a list of edits to the shares of a stored set, after which the
//! manifests get valid checksums.

#![no_main]

use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use sake_fuzz::{Fixture, Reading, Site, judge};

/// There are two copies of each of the four shares, and bit `i` of a mask selects copy `i`.
const SITES: usize = 2 * Fixture::N;
const MAX_EDITS: usize = 24;

#[derive(Arbitrary, Debug)]
struct Input {
    set: u8,
    given: u8,
    /// The sites whose manifests are made to list the edited segments.
    relisted: u8,
    /// The sites whose checksums are left as they are.
    unsealed: u8,
    range: (u16, u16),
    two_threads: bool,
    /// Each with the sites that it is made at.
    edits: Vec<(u8, Edit)>,
}

/// Places count from the first record.
#[derive(Arbitrary, Debug)]
enum Edit {
    Flip { at: u16, bits: u8 },
    Insert { at: u16, count: u8 },
    Remove { at: u16, count: u8 },
    Cut { at: u16 },
    Append { count: u16 },
    Unreadable { at: u16 },
    Length { stripe: u8, len: u32, mark: u8 },
    ShortLength { stripe: u8, len: u8 },
    Record { stripe: u8, from: Origin },
    Segment { stripe: u8, from: Origin },
    FrontHeader { from: Origin },
    NoFrontHeader,
    NoBackHeader,
}

/// A stripe of any share of any stored set.
#[derive(Arbitrary, Debug)]
struct Origin {
    set: u8,
    index: u8,
    stripe: u8,
}

impl Origin {
    fn share(&self) -> &'static [u8] {
        &Fixture::pick(self.set).shares[usize::from(self.index) % Fixture::N]
    }
}

impl Edit {
    fn apply(&self, fixture: &Fixture, site: &mut Site) {
        let records = &fixture.records;
        let size = site.bytes.len();
        let first = records.start(0);
        let place =
            |at: u16| (first + usize::from(at) % (size.saturating_sub(first) + 1)).min(size);
        // One more than there are, so that a file can grow a stripe.
        let number = |stripe: u8| usize::from(stripe) % (Fixture::STRIPES + 1);
        let mut copy = |stripe: u8, from: &Origin, start: &dyn Fn(usize) -> usize| {
            let source = usize::from(from.stripe) % Fixture::STRIPES;
            site.write(
                start(number(stripe)),
                &from.share()[start(source)..records.start(source + 1)],
            );
        };
        match *self {
            Self::Record { stripe, ref from } => copy(stripe, from, &|s| records.start(s)),
            Self::Segment { stripe, ref from } => copy(stripe, from, &|s| records.segment_start(s)),
            Self::Flip { at, bits } => {
                site.bytes.get_mut(place(at)).into_iter().for_each(|byte| *byte ^= bits)
            }
            Self::Insert { at, count } => {
                site.bytes.splice(place(at)..place(at), vec![0; count.into()]);
            }
            Self::Remove { at, count } => {
                site.bytes.drain(place(at)..size.min(place(at) + usize::from(count)));
            }
            Self::Cut { at } => site.bytes.truncate(place(at)),
            Self::Append { count } => site.bytes.resize(size + usize::from(count % 8192), 0),
            Self::Unreadable { at } => site.unreadable = Some(usize::from(at) % size.max(1)),
            Self::Length { stripe, len, mark } => site
                .write(records.start(number(stripe)), &[&len.to_le_bytes()[..], &[mark]].concat()),
            Self::ShortLength { stripe, len } => {
                let is_last =
                    usize::from(len) < Fixture::K * (records.start(1) - records.segment_start(0));
                site.write(records.start(number(stripe)), &[len, 0, 0, 0, is_last.into()]);
            }
            Self::FrontHeader { ref from } => site.write(0, &from.share()[..first]),
            Self::NoFrontHeader => site.write(0, &vec![0; first]),
            Self::NoBackHeader => site.write(fixture.records_end(), &vec![0; fixture.header.end()]),
        }
    }
}

fn chosen(sites: &mut [Site], mask: u8) -> impl Iterator<Item = &mut Site> {
    sites.iter_mut().enumerate().filter(move |(bit, _)| mask >> bit & 1 == 1).map(|(_, site)| site)
}

fuzz_target!(|input: Input| {
    let fixture = Fixture::pick(input.set);
    let mut sites: [Site; SITES] =
        std::array::from_fn(|position| Site::new(&fixture.shares[position % Fixture::N]));
    for (mask, edit) in input.edits.iter().take(MAX_EDITS) {
        chosen(&mut sites, *mask).for_each(|site| edit.apply(fixture, site));
    }
    let edited = sites[..Fixture::N].to_vec();
    chosen(&mut sites, input.relisted)
        .for_each(|site| fixture.records.list_segments(site, &edited));
    chosen(&mut sites, !input.unsealed).for_each(|site| fixture.records.seal(site));
    let given: Vec<Site> = chosen(&mut sites, input.given).map(|site| site.clone()).collect();
    let range = u64::from(input.range.0 % 800)..u64::from(input.range.1 % 800);
    judge(fixture, &given, &Reading { range, two_threads: input.two_threads });
});
