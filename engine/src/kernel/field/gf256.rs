//! Single bytes of GF(256), modulo the polynomial 0x11D.

/// Multiplies by 2 without a branch or a table, so `byte` may be secret.
#[inline(always)]
pub(crate) const fn double(byte: u8) -> u8 {
    (byte << 1) ^ (((byte as i8) >> 7) as u8 & 0x1D)
}

/// Powers of 2, twice over so that a sum of two logarithms needs no reduction.
const EXP: [u8; 510] = {
    let mut table = [1; 510];
    let mut power = 1;
    while power < table.len() {
        table[power] = double(table[power - 1]);
        power += 1;
    }
    table
};

const LOG: [u8; 256] = {
    let mut table = [0; 256];
    let mut power = 0;
    while power < 255 {
        table[EXP[power] as usize] = power as u8;
        power += 1;
    }
    table
};

/// The product of two public bytes. It indexes tables, so never give it a secret.
#[inline]
pub(crate) const fn mul(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 {
        return 0;
    }
    EXP[LOG[a as usize] as usize + LOG[b as usize] as usize]
}

/// The inverse of a public byte other than zero.
#[inline]
pub(crate) const fn inverse(byte: u8) -> u8 {
    debug_assert!(byte != 0);
    EXP[255 - LOG[byte as usize] as usize]
}
