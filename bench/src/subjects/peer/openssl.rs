//! OpenSSL's AES-128-CTR, with the key set once and only the counter set for each call.

use anyhow::Result;
use openssl::cipher::Cipher;
use openssl::cipher_ctx::CipherCtx;
use sake_engine::Scheme;

use super::crates::AesCtr;
use super::stream::{Stream, counter_at};
use crate::size::{GIB, KIB};
use crate::subjects::KEY;

pub struct OpenSsl(CipherCtx);

pub fn version() -> String {
    openssl::version::version().split(' ').take(2).collect::<Vec<_>>().join(" ")
}

impl OpenSsl {
    pub fn new() -> Result<Self> {
        let mut context = CipherCtx::new()?;
        context.encrypt_init(Some(Cipher::aes_128_ctr()), Some(&KEY), None)?;
        Ok(OpenSsl(context))
    }
}

impl Stream for OpenSsl {
    const SCHEME: Option<Scheme> = Some(Scheme::Ctr);
    const MIN_PIECE: usize = 64 * KIB;
    type Yardstick = AesCtr;

    fn apply(&mut self, offset: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        self.0.encrypt_init(None, None, Some(&counter_at(offset)))?;
        // OpenSSL takes a length as a C int.
        for (index, step) in output.chunks_mut(GIB).enumerate() {
            let len = step.len();
            match input {
                Some(input) => self.0.cipher_update(&input[index * GIB..][..len], Some(step))?,
                None => self.0.cipher_update_inplace(step, len)?,
            };
        }
        Ok(())
    }
}
