//! Puts the parts of one share in their order.

use std::io::{self, Write};

use super::header::Header;
use super::manifest::Manifest;
use super::stripe::Stripe;
use crate::secret::Scratch;

/// A share that is being written.
pub(crate) struct NewShare {
    index: usize,
    padded_header: Scratch<0>,
    header_len: usize,
}

impl NewShare {
    pub(crate) fn new(header: &Header) -> Self {
        Self { index: header.index, padded_header: header.padded(), header_len: header.len() }
    }

    /// Writes its part of a stripe, with the header before the first and after the last.
    pub(crate) fn write_record(
        &self,
        output: &mut impl Write,
        stripe: &Stripe,
        manifest: &Manifest,
    ) -> io::Result<()> {
        if stripe.number == 0 {
            output.write_all(&self.padded_header)?;
        }
        output.write_all(&manifest.bytes)?;
        output.write_all(stripe.segment(self.index))?;
        if manifest.is_last {
            output.write_all(&self.padded_header[..self.header_len])?;
            output.flush()?;
        }
        Ok(())
    }
}
