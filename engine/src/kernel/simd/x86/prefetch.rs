//! Asks for a kernel's input before it is needed.

use std::arch::x86_64::{__cpuid, _MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
use std::sync::LazyLock;

use crate::kernel::simd::{batches::CACHE_LINE, in_registers};

/// Far enough to cover the latency of memory, near enough to stay in the first-level cache.
const DISTANCE: usize = 2048;

const PAGE: usize = 4096;
/// How many pages are fetched side by side.
const PAGES: usize = 8;

/// Asking takes microseconds in a virtual machine, so it is done once.
pub(super) static IS_INTEL: LazyLock<bool> = LazyLock::new(|| {
    if cfg!(miri) {
        // Miri cannot ask. Intel's way of prefetching has more to get wrong.
        return true;
    }
    #[allow(unused_unsafe, reason = "newer compilers call it safe")]
    // SAFETY: every x86-64 CPU has the instruction, and its leaf 0.
    let vendor = unsafe { __cpuid(0) };
    [vendor.ebx, vendor.edx, vendor.ecx].map(u32::to_le_bytes).as_flattened() == b"GenuineIntel"
});

/// Goes through the input a window at a time, and takes the first line of each of its pages, then
/// the second of each, and so on. With one page in a window, that is simply line after line.
///
/// Intel's own prefetcher stops at the end of a page, so several pages at once keep more of it busy.
/// AMD's gains nothing by that. The choice is made of numbers and not of branches, since a branch
/// in the loop makes the compiler spill AES states.
#[derive(Clone, Copy)]
pub(in crate::kernel::simd) struct Prefetch<const FAR: bool> {
    start: *const u8,
    pages_log2: u32,
    /// From one line of a batch to the next.
    step: usize,
}

impl<const FAR: bool> Prefetch<FAR> {
    /// For a kernel that reads on from `input`.
    #[inline(always)]
    pub(in crate::kernel::simd) fn ahead_of(input: *const u8) -> Self {
        let (distance, pages_log2, step) = match FAR && *IS_INTEL {
            true => (PAGES * PAGE, PAGES.ilog2(), PAGE),
            false => (DISTANCE, 0, CACHE_LINE),
        };
        Self { start: input.wrapping_add(distance), pages_log2, step }
    }

    /// To be called for each `stride` bytes, `at` bytes into the input. A stride is 1 to 8 lines.
    #[inline(always)]
    pub(in crate::kernel::simd) fn batch(self, at: usize, stride: usize) {
        for line in 0..stride / CACHE_LINE {
            if FAR {
                // Into the second-level cache, which can wait for many more lines at once.
                let address = self.start.wrapping_add(self.offset(at) + line * self.step);
                in_registers!(_mm_prefetch::<_MM_HINT_T1>(address.cast()));
            } else {
                let address = self.start.wrapping_add(at + line * CACHE_LINE);
                in_registers!(_mm_prefetch::<_MM_HINT_T0>(address.cast()));
            }
        }
    }

    #[inline(always)]
    fn offset(self, at: usize) -> usize {
        let within = at & ((PAGE << self.pages_log2) - 1);
        let line = within / CACHE_LINE;
        at - within
            + (line & ((1 << self.pages_log2) - 1)) * PAGE
            + (line >> self.pages_log2) * CACHE_LINE
    }
}

#[test]
fn every_line_is_fetched_once_with_any_stride() {
    let range = PAGES * PAGE..3 * PAGES * PAGE;
    for (pages_log2, step) in [(0, CACHE_LINE), (PAGES.ilog2(), PAGE)] {
        let prefetch = Prefetch::<true> { start: std::ptr::null(), pages_log2, step };
        for stride in [64, 128, 256, 512] {
            let batch =
                |at| (0..stride / CACHE_LINE).map(move |line| prefetch.offset(at) + line * step);
            let mut fetched: Vec<_> = range.clone().step_by(stride).flat_map(batch).collect();
            fetched.sort_unstable();
            assert!(fetched.into_iter().eq(range.clone().step_by(CACHE_LINE)));
        }
    }
}
