//! intel-ipsec-mb's AES-128-CTR and AES-128-GCM, through `ipsec_mb.c`.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::NonNull;

use anyhow::{Context, Result, ensure};
use sake_engine::Scheme;

use super::aead::{Aead, Tag, nonce, pointers};
use super::crates::AesCtr;
use super::gcm;
use super::stream::{Stream, counter_at};
use crate::size::KIB;
use crate::subjects::KEY;

unsafe extern "C" {
    safe fn sake_imb_new(key: &[u8; 16]) -> Option<NonNull<c_void>>;
    fn sake_imb_free(context: NonNull<c_void>);
    fn sake_imb_ctr(
        context: NonNull<c_void>,
        counter: &[u8; 16],
        input: *const u8,
        output: *mut u8,
        length: usize,
    ) -> c_int;
    fn sake_imb_gcm(
        context: NonNull<c_void>,
        encrypts: bool,
        nonce: &[u8; 12],
        input: *const u8,
        output: *mut u8,
        length: usize,
        tag: &mut Tag,
    );
    safe fn imb_get_version_str() -> *const c_char;
}

pub fn version() -> String {
    // SAFETY: the library returns a static, terminated string.
    let version = unsafe { CStr::from_ptr(imb_get_version_str()) };
    format!("intel-ipsec-mb {}", version.to_string_lossy())
}

pub struct IpsecMb(NonNull<c_void>);

// SAFETY: a manager belongs to no thread, and `&mut self` keeps its use exclusive.
unsafe impl Send for IpsecMb {}

impl Drop for IpsecMb {
    fn drop(&mut self) {
        // SAFETY: the context came from `sake_imb_new` and is not used again.
        unsafe { sake_imb_free(self.0) }
    }
}

impl IpsecMb {
    pub fn new() -> Result<Self> {
        sake_imb_new(&KEY).map(IpsecMb).context("intel-ipsec-mb does not start on this CPU")
    }

    fn gcm(
        &mut self,
        encrypts: bool,
        piece: usize,
        input: Option<&[u8]>,
        output: &mut [u8],
    ) -> Tag {
        let len = output.len();
        let (input, output) = pointers(input, output);
        let mut tag = Tag::default();
        // SAFETY: the context is live, and both pointers cover `len` bytes. They are equal or
        // disjoint, and the library allows either.
        unsafe { sake_imb_gcm(self.0, encrypts, &nonce(piece), input, output, len, &mut tag) };
        tag
    }
}

impl Stream for IpsecMb {
    const SCHEME: Option<Scheme> = Some(Scheme::Ctr);
    const MIN_PIECE: usize = 64 * KIB;
    type Yardstick = AesCtr;

    fn apply(&mut self, offset: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        let len = output.len();
        let (input, output) = pointers(input, output);
        // SAFETY: the context is live, and both pointers cover `len` bytes. They are equal or
        // disjoint, and the library allows either.
        let completed = unsafe { sake_imb_ctr(self.0, &counter_at(offset), input, output, len) };
        ensure!(completed != 0, "intel-ipsec-mb did not complete its job");
        Ok(())
    }
}

impl Aead for IpsecMb {
    const MIN_PIECE: usize = 64 * KIB;
    const UNDOES_ITSELF: bool = true;

    fn seal(&mut self, piece: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<Tag> {
        Ok(self.gcm(true, piece, input, output))
    }

    fn open(
        &mut self,
        piece: usize,
        input: Option<&[u8]>,
        output: &mut [u8],
        tag: &Tag,
    ) -> Result<()> {
        ensure!(
            self.gcm(false, piece, input, output) == *tag,
            "intel-ipsec-mb computed another tag"
        );
        Ok(())
    }

    fn seal_for_reference(&self, piece: usize, text: &mut [u8]) -> Result<Tag> {
        gcm::seal_for_reference(piece, text)
    }
}
