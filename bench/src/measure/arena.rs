//! The buffers that all subjects share.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use memmap2::MmapMut;

use super::Input;
use crate::results::machine;
use crate::size;
use crate::subjects::Buffers;

/// A multiple of every system's ordinary page size.
const MAX_PAGE_LEN: usize = 64 * size::KIB;

/// Fails unless buffers for this much plaintext and stored data fit in memory.
pub fn ensure_fits(bytes: usize, stored_len: usize) -> Result<()> {
    let needed = (bytes as u64).saturating_mul(2).saturating_add(stored_len as u64);
    let usable = machine::usable_memory();
    ensure!(
        needed <= usable,
        "measuring {} needs {} of memory, and {} is available; choose a smaller size",
        size::display(bytes),
        size::approximate(needed),
        size::approximate(usable),
    );
    Ok(())
}

pub struct Arena {
    plaintext: MmapMut,
    stored: MmapMut,
    output: MmapMut,
    /// Where the buffers begin in each map.
    start: usize,
}

impl Arena {
    pub fn new(bytes: usize, stored_len: usize, input: Option<&Input>) -> Result<Self> {
        ensure_fits(bytes, stored_len)?;
        let mut plaintext = touched_pages(bytes)?;
        match input {
            Some(input) => input.fill(&mut plaintext)?,
            None => fastrand::Rng::with_seed(0).fill(&mut plaintext),
        }
        Ok(Arena {
            plaintext,
            stored: touched_pages(stored_len)?,
            output: touched_pages(bytes)?,
            start: 0,
        })
    }

    /// Maps of `len` bytes that have no pages until [`Arena::touch`] asks for them.
    pub fn untouched(len: usize) -> Result<Self> {
        ensure_fits(len, len)?;
        Ok(Arena { plaintext: pages(len)?, stored: pages(len)?, output: pages(len)?, start: 0 })
    }

    /// Gives a part of each map its pages, and the plaintext random bytes there.
    pub fn touch(&mut self, part: Range<usize>) {
        fastrand::Rng::with_seed(part.start as u64).fill(&mut self.plaintext[part.clone()]);
        self.stored[part.clone()].fill(1);
        self.output[part].fill(1);
    }

    /// The length of the shortest map.
    pub fn room(&self) -> usize {
        self.plaintext.len().min(self.stored.len())
    }

    pub fn rewind(&mut self) {
        self.start = 0;
    }

    /// Moves buffers of up to `len` bytes on to other pages, and back to the start at the end.
    pub fn advance(&mut self, len: usize) {
        let next = self.start + len.next_multiple_of(MAX_PAGE_LEN);
        let fits = next + len <= self.room();
        self.start = if fits { next } else { 0 };
    }

    pub fn buffers(&mut self, bytes: usize, stored_len: usize) -> Buffers<'_> {
        Buffers {
            plaintext: &self.plaintext[self.start..][..bytes],
            stored: &mut self.stored[self.start..][..stored_len],
            output: &mut self.output[self.start..][..bytes],
        }
    }
}

/// Written once, so that no timed call meets a page fault.
fn touched_pages(len: usize) -> Result<MmapMut> {
    let mut pages = pages(len)?;
    pages.fill(1);
    Ok(pages)
}

fn pages(len: usize) -> Result<MmapMut> {
    MmapMut::map_anon(len).with_context(|| {
        format!("cannot get {} of memory; choose a smaller size", size::approximate(len as u64))
    })
}
