//! Passes that need the same columns of several rows at once.

use std::ops::Range;

use super::{Cost, PerShare, Tuning, xor_all};
use crate::kernel::{Block, take_front};

/// Cuts the first `len` bytes off every row.
pub(super) fn take_columns<'a>(rows: &mut [&'a mut [u8]], len: usize) -> PerShare<&'a mut [u8]> {
    rows.iter_mut().map(|row| take_front(row, len)).collect()
}

/// Calls `work` with each tile of columns and that part of the `outputs`, which have one length.
/// `work` is expected to read `inputs` more rows.
#[inline(never)]
pub(crate) fn for_columns(
    tuning: &Tuning,
    cost: Cost,
    inputs: usize,
    outputs: &mut [&mut [u8]],
    work: impl Fn(Range<usize>, &mut [&mut [u8]]) + Sync,
) {
    let width = outputs.first().map_or(0, |row| row.len());
    let tile = tuning.tile(inputs + outputs.len());
    if width <= tile {
        return work(0..width, outputs);
    }
    let mut rest: PerShare<&mut [u8]> = outputs.iter_mut().map(|row| &mut **row).collect();
    let tiles = (0..width).step_by(tile).map(|start| {
        let columns = start..width.min(start + tile);
        (take_columns(&mut rest, columns.len()), columns)
    });
    xor_all(tuning.threads(width * inputs, cost), tiles, |(mut outputs, columns)| {
        work(columns, &mut outputs);
        Block::ZERO
    });
}
