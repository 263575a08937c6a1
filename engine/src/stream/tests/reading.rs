//! Which sources are read. Each read may be a paid request, or one that a lying site makes slow.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;

/// Counts the full segments that are read.
struct Counting<'a>(Cursor<&'a Vec<u8>>, &'a AtomicUsize);

impl Source for Counting<'_> {
    fn size(&mut self) -> std::io::Result<u64> {
        self.0.size()
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> std::io::Result<()> {
        self.1.fetch_add(usize::from(buffer.len() == SEGMENT), Relaxed);
        self.0.read_at(offset, buffer, until)
    }
}

fn segments_read(
    shares: &[Vec<u8>],
    sites: &[usize],
    work: impl FnOnce(&mut ShareSet<Counting<'_>>),
) -> Vec<usize> {
    let counts: Vec<_> = shares.iter().map(|_| AtomicUsize::new(0)).collect();
    let sources =
        shares.iter().zip(&counts).map(|(share, count)| Counting(Cursor::new(share), count));
    work(
        &mut ShareSet::open_at_sites(sites.iter().copied().zip(sources), None)
            .unwrap()
            .with_threads(1),
    );
    counts.into_iter().map(AtomicUsize::into_inner).collect()
}

#[test]
fn a_join_reads_k_shares_of_different_sites_and_the_one_that_failed_last_comes_last() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 4 * 2 * SEGMENT + 1);
    let join = |shares: &[Vec<u8>], sites: &[usize]| {
        segments_read(shares, sites, |set| {
            set.unlock(&sample.keys).unwrap();
            set.join(std::io::sink()).unwrap();
        })
    };
    let picked = |indices: [usize; 3]| indices.map(|index| sample.shares[index].clone());
    assert_eq!(join(&picked([2, 1, 0]), &[0, 1, 2]), [0, 4, 4]);
    assert_eq!(join(&picked([0, 1, 2]), &[0, 0, 1]), [4, 0, 4]);
    assert_eq!(join(&picked([0, 0, 1]), &[0, 1, 2]), [4, 0, 4]);
    assert_eq!(
        join(&[vec![0; 9000], sample.shares[1].clone(), sample.shares[2].clone()], &[0, 1, 2]),
        [0, 4, 4]
    );

    let mut shares = sample.shares.clone();
    shares[1][sample.segment(0)] ^= 1;
    shares[0][sample.segment(1)] ^= 1;
    assert_eq!(join(&shares, &[0, 1, 2]), [2, 4, 4]);
}

#[test]
fn a_check_reads_no_more_than_n_of_one_sites_junk_files() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 2 * SEGMENT + 1);
    let shares = [&sample.shares[..], &vec![vec![0; 9000]; 4]].concat();
    let read = segments_read(&shares, &[0, 1, 2, 2, 2, 2], |set| drop(set.verify().unwrap()));
    assert_eq!(read, [1, 1, 1, 1, 0, 0]);
}
