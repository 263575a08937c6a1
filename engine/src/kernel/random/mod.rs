//! Random bytes from the operating system, by the quickest way that it offers.

#[cfg(test)]
mod tests;
#[cfg(vdso_getrandom)]
mod vdso;

#[inline]
pub(crate) fn fill(bytes: &mut [u8]) -> Result<(), getrandom::Error> {
    #[cfg(vdso_getrandom)]
    if vdso::fill(bytes) {
        return Ok(());
    }
    getrandom::fill(bytes)
}
