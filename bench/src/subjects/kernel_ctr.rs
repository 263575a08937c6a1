//! The engine's AES-128-CTR kernel, called as the peers are: the key is expanded once, and there
//! is no IV to draw and no share to lay out. No plain CTR on these kernels can be faster in cache.

use anyhow::Result;
use sake_engine::{Backend, Scheme, internals};

use super::peer::{AesCtr, Stream, counter_at, stream_workload};
use super::{KEY, Workload};
use crate::results::case::Setting;
use crate::size::KIB;

pub fn workload(setting: Setting, backend: Backend) -> Result<Box<dyn Workload>> {
    stream_workload(setting, || Ok(internals::Ctr::new(backend, &KEY)?))
}

impl Stream for internals::Ctr {
    const SCHEME: Option<Scheme> = Some(Scheme::Ctr);
    const MIN_PIECE: usize = 128 * KIB;
    type Yardstick = AesCtr;

    fn apply(&mut self, offset: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        self.run(&counter_at(offset), input, output);
        Ok(())
    }
}
