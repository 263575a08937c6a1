//! The only two ways in which something that depends on a secret becomes public.
//!
//! Both do nothing in a usual build. They tell the check in `docs/constant-time.md`, which lists
//! every caller, that a branch on the value is meant.

/// Whether a check passed, which its caller's next step shows anyway.
#[inline(always)]
pub(crate) fn verdict(passed: bool) -> bool {
    #[cfg(feature = "valgrind")]
    let passed = crate::valgrind::made_public(passed);
    passed
}

/// Encrypted text, or the tags and hashes that authenticate it, which every site may see.
#[inline(always)]
pub(crate) fn ciphertext(_bytes: &[u8]) {
    #[cfg(feature = "valgrind")]
    crate::valgrind::mark_public(_bytes);
}
