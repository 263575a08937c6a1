//! Every kernel on buffers that touch a page which cannot be read or written, so that one byte too
//! far is a crash. Each result must also equal the portable one.

use std::cell::RefCell;
use std::io::Write;
use std::{ptr, slice};

use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap_anonymous, mprotect, munmap};

use super::linear::Step;
use super::*;
use crate::scheme::rossake::{Keccak, TurboShake};

/// A multiple of every page size in use.
const PAGE: usize = 64 << 10;

/// One usable page between two guards.
struct Guarded(*mut u8);

#[derive(Clone, Copy, Debug)]
enum Edge {
    Start,
    End,
}

impl Guarded {
    fn new() -> Self {
        // SAFETY: a fresh mapping, of which only the middle is opened up.
        unsafe {
            let base =
                mmap_anonymous(ptr::null_mut(), 3 * PAGE, ProtFlags::empty(), MapFlags::PRIVATE)
                    .unwrap();
            mprotect(base.add(PAGE), PAGE, MprotectFlags::READ | MprotectFlags::WRITE).unwrap();
            Self(base.cast())
        }
    }

    /// A copy of `bytes` that touches a guard.
    fn hold(&mut self, bytes: &[u8], edge: Edge) -> &mut [u8] {
        // SAFETY: the middle page is readable and writable, and borrowed along with `self`.
        let page = unsafe { slice::from_raw_parts_mut(self.0.add(PAGE), PAGE) };
        let start = if matches!(edge, Edge::Start) { 0 } else { PAGE - bytes.len() };
        page[start..][..bytes.len()].copy_from_slice(bytes);
        &mut page[start..][..bytes.len()]
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and nothing borrows it.
        unsafe { munmap(self.0.cast(), 3 * PAGE).unwrap() };
    }
}

fn cpus(test: &str) -> Vec<Cpu> {
    let cpus = Cpu::variants();
    writeln!(std::io::stderr().lock(), "{test} at guard pages: runs on {cpus:?}").unwrap();
    cpus
}

fn noise(len: usize, seed: usize) -> Vec<u8> {
    (0..len).map(|i| ((i + seed).wrapping_mul(0x9E37_79B9) >> 13) as u8).collect()
}

/// Every length up to `most`. At the end of a page that is every tail with every alignment.
fn check(test: &str, most: usize, kernel: impl Fn(Cpu, Io<'_>) -> Block) {
    let (cpus, mut from, mut to) = (cpus(test), Guarded::new(), Guarded::new());
    let all = noise(PAGE, 0);
    // From 16 KiB on, a few blocks go first to align the stores.
    for len in (0..=most).chain([16_400, 16_416, 16_432, 16_449]) {
        let input = &all[..len];
        let mut expected = input.to_vec();
        let carry = kernel(cpus[0], Io::in_place(&mut expected)).bytes();
        for (&cpu, edge) in cpus.iter().flat_map(|cpu| [(cpu, Edge::Start), (cpu, Edge::End)]) {
            for (in_place, bypass_cache) in [(true, false), (false, false), (false, true)] {
                let output = to.hold(if in_place { input } else { &all[1..=len] }, edge);
                let mut io = Io::new((!in_place).then_some(from.hold(input, edge)), &mut *output);
                io.bypass_cache = bypass_cache;
                let same = kernel(cpu, io).bytes() == carry && *output == expected;
                assert!(same, "{test}: {len} bytes, {cpu:?}, {edge:?}, {in_place}, {bypass_cache}");
            }
        }
    }
}

/// One batch of the widest vectors, its every tail, and a cache line to spare.
const BATCHES: usize = 2 * 512 + 64;

fn check_step<S: Step>(name: &str) {
    let [counter, mask, carry] = [1, 2, 3].map(|seed| Block::read(&noise(BLOCK, seed)));
    check(name, BATCHES, |cpu, io| mix::<S>(cpu, io, mask, carry));
    for key in [&[7; 16][..], &[7; 32]] {
        check(&format!("AES-{} {name}", 8 * key.len()), BATCHES, |cpu, io| {
            Aes::new(cpu, key).ctr::<S>(io, counter, mask, carry)
        });
    }
}

#[test]
fn counter_mode_and_linear_steps() {
    check_step::<Plain>("plain");
    check_step::<Fold>("fold");
    check_step::<Diff>("diff");
    check_step::<Undiff>("undiff");
}

#[test]
fn a_kernel_sums_the_next_chunk_on_the_side() {
    let all = noise(2 * BATCHES + 17_000, 5);
    // The next chunk is shorter than this one, as long, or longer.
    for (less, more) in [(16, 0), (0, 0), (0, 272)] {
        let next = RefCell::new(Guarded::new());
        check("lookahead", BATCHES, |cpu, mut io| {
            let mut next = next.borrow_mut();
            let bytes = &*next.hold(&all[..io.len().saturating_sub(less) + more], Edge::End);
            let lookahead = Lookahead::new(bytes);
            let mut io = io.reborrow();
            io.upcoming = Some(&lookahead);
            let carry =
                Aes::new(cpu, &[7; 16]).ctr::<Undiff>(io, Block::ZERO, Block::ZERO, Block::ZERO);
            assert!(lookahead.finish(cpu).bytes() == linear::fold_blocks(bytes).bytes());
            carry
        });
    }
}

#[test]
fn kernels_that_only_read() {
    check("sums", BATCHES, |cpu, io| {
        let sum = fold(cpu, io.input())
            ^ Aes::new(cpu, &[0; 16]).hash_blocks(io.input(), Block::from_number(9));
        io.into_copy();
        sum
    });
}

#[test]
fn aegis_in_both_directions() {
    let [key, nonce] = [1, 2].map(|seed| Block::read(&noise(BLOCK, seed)));
    // Past two turns of the stage that streaming stores go through.
    let max_len = 2 * 1024 + 192;
    check("AEGIS sealing", max_len, |cpu, io| {
        aegis::<true>(cpu, &key, &nonce, &mut Parts::new(&mut [io]))
    });
    check("AEGIS opening", max_len, |cpu, io| {
        aegis::<false>(cpu, &key, &nonce, &mut Parts::new(&mut [io]))
    });
}

fn check_keccak<S: Sponge>(name: &str) {
    check(name, 8 * S::RATE + 64, |cpu, io| {
        let offset = (io.len() % 2 * io.len()) as u64;
        KeccakPad::<S>::new(cpu, &[1; 16], &[2; 16]).apply(io, offset);
        Block::ZERO
    });
}

#[test]
fn keccak_pads() {
    check_keccak::<Keccak>("Keccak");
    check_keccak::<TurboShake>("TurboSHAKE");
}

#[test]
fn matrix_products() {
    let cpus = cpus("matrix");
    let (mut sources, mut targets) =
        ([(); 3].map(|()| Guarded::new()), [(); 7].map(|()| Guarded::new()));
    for (len, rows) in (0..=3 * 128).flat_map(|len| (1..=7).map(move |rows| (len, rows))) {
        let (matrix, data) = (noise(3 * rows, len), [0, 1, 2].map(|seed| noise(len, 1000 * seed)));
        let entry = |row: usize, at: usize| {
            (0..3).fold(0, |sum, j| sum ^ gf256::mul(matrix[3 * row + j], data[j][at]))
        };
        let expected: Vec<Vec<u8>> =
            (0..rows).map(|row| (0..len).map(|at| entry(row, at)).collect()).collect();
        for (&cpu, edge) in cpus.iter().flat_map(|cpu| [(cpu, Edge::Start), (cpu, Edge::End)]) {
            let inputs: Vec<&[u8]> =
                sources.iter_mut().zip(&data).map(|(page, row)| &*page.hold(row, edge)).collect();
            let mut outputs: Vec<_> =
                targets[..rows].iter_mut().map(|page| page.hold(&data[0], edge)).collect();
            multiply(cpu, &matrix, &inputs, &mut outputs);
            assert!(outputs == expected, "{len} bytes, {rows} rows, {cpu:?}, {edge:?}");
        }
    }
}
