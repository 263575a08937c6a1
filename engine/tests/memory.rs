//! What a call allocates beyond its input and output.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use sake_engine::{Key, Records, Scheme, Sharing};

struct Counting;

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: every call goes straight to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        PEAK.fetch_max(LIVE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's conditions are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's conditions are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The most bytes held at once, and the allocations on this thread, over all four buffer calls.
fn usage(scheme: Scheme, k: usize, n: usize, len: usize) -> (usize, usize) {
    let (sharing, key) = (Sharing::new(scheme, k, n).unwrap(), Key::generate().unwrap());
    let layout = sharing.layout(len).unwrap();
    let mut shares: Vec<Vec<u8>> = (0..n).map(|index| vec![0; layout.share_len(index)]).collect();
    let (mut plaintext, mut buffer) = (vec![1; len], vec![1; layout.in_place_len()]);
    let mut given = Vec::with_capacity(k);

    let (before, calls) = (LIVE.load(Relaxed), CALLS.get());
    PEAK.store(before, Relaxed);
    sharing.share_into(&key, &plaintext, &mut shares).unwrap();
    given.extend(shares.iter().map(Vec::as_slice).enumerate().skip(n - k));
    sharing.reconstruct_into(&key, &given, &mut plaintext).unwrap();
    sharing.share_in_place(&key, &mut buffer, len).unwrap();
    sharing.reconstruct_in_place(&key, &mut buffer, len).unwrap();
    (PEAK.load(Relaxed) - before, CALLS.get() - calls)
}

fn records_allocate_nothing_on_a_headers_word_or_with_the_callers_buffers() {
    let records = Records::new(Key::generate().unwrap(), 2, 3).unwrap();
    let mut shares = records.share(&[1; 4096], b"row").unwrap();
    let claims_4_gib =
        [0, 1, 2].map(|index| Some([&[1, index, 2, 3], &[0xFF; 4][..], &[0; 22]].concat()));

    let calls = CALLS.get();
    assert!(records.reconstruct(&claims_4_gib, b"row").is_err());
    records.share_into(&[1; 4096], b"row", &mut shares).unwrap();
    let places = [None, Some(&shares[1]), Some(&shares[2])];
    records.reconstruct_into(&places, b"row", &mut [0; 4096]).unwrap();
    assert_eq!(CALLS.get(), calls);
}

// One test, because the counters are shared by the whole process.
#[test]
fn calls_on_the_callers_buffers_allocate_next_to_nothing() {
    records_allocate_nothing_on_a_headers_word_or_with_the_callers_buffers();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for &scheme in Scheme::ALL.iter().filter(|&&scheme| scheme != Scheme::SsakeWrap) {
        let k = |k, n| if scheme.info().thresholds { k } else { n };
        if scheme != Scheme::Pss {
            assert_eq!(usage(scheme, k(3, 5), 5, 100_001).1, 0, "{scheme} allocates");
        }
        let len = if scheme == Scheme::Pss { 1 << 16 } else { 4 << 20 };
        for (k, n) in [(4, 4), (k(10, 16), 16), (k(250, 255), 255)] {
            let (peak, _) = pool.install(|| usage(scheme, k, n, len));
            assert!(peak < 512 << 10, "{scheme} {k} of {n} held {peak} bytes");
        }
    }
}
