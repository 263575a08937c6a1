//! The fields of a header block.

use std::ops::Range;

pub type Block = [u8; super::BLOCK as usize];

pub const NAME: Range<usize> = 0..100;
pub const MODE: Range<usize> = 100..108;
pub const UID: Range<usize> = 108..116;
pub const GID: Range<usize> = 116..124;
pub const SIZE: Range<usize> = 124..136;
pub const MODIFIED: Range<usize> = 136..148;
pub const CHECKSUM: Range<usize> = 148..156;
pub const TYPE: usize = 156;
pub const LINK: Range<usize> = 157..257;
pub const MAGIC: Range<usize> = 257..265;
pub const USER: Range<usize> = 265..297;
pub const GROUP: Range<usize> = 297..329;
pub const MAJOR: Range<usize> = 329..337;
pub const MINOR: Range<usize> = 337..345;
/// The start of a long name, in POSIX's format alone.
pub const PREFIX: Range<usize> = 345..500;

pub const GNU_MAGIC: &[u8] = b"ustar  \0";
pub const POSIX_MAGIC: &[u8] = b"ustar\0";

pub const ZEROS: Block = [0; _];

/// Up to its first zero byte.
pub fn text(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// In octal, or after a set top bit in base 256 and two's complement. An empty field is 0.
pub fn number(field: &[u8]) -> Option<i128> {
    if field[0] & 0x80 != 0 {
        let start = i128::from(((field[0] << 1) as i8) >> 1);
        return Some(field[1..].iter().fold(start, |value, &byte| value << 8 | i128::from(byte)));
    }
    let add_digit = |value: i128, digit: &u8| match digit {
        b'0'..=b'7' => Some(value << 3 | i128::from(digit - b'0')),
        _ => None,
    };
    text(field).trim_ascii().iter().try_fold(0, add_digit)
}

pub fn unsigned(field: &[u8]) -> Option<u64> {
    number(field)?.try_into().ok()
}

pub fn put_number(field: &mut [u8], value: i128) {
    let digits = field.len() - 1;
    if (0..1 << (3 * digits)).contains(&value) {
        for (place, digit) in field[..digits].iter_mut().rev().enumerate() {
            *digit = b'0' + (value >> (3 * place) & 7) as u8;
        }
    } else {
        field.copy_from_slice(&value.to_be_bytes()[16 - field.len()..]);
        field[0] |= 0x80;
    }
}

/// Some old programs added the bytes as signed ones.
pub fn is_header(block: &Block) -> bool {
    number(&block[CHECKSUM]).is_some_and(|stated| {
        stated == checksum(block, i32::from)
            || stated == checksum(block, |byte| (byte as i8).into())
    })
}

pub fn seal(block: &mut Block) {
    let sum = checksum(block, i32::from);
    put_number(&mut block[CHECKSUM], sum);
}

/// Its own field counts as spaces.
fn checksum(block: &Block, value: impl Fn(u8) -> i32) -> i128 {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| value(byte)).sum::<i32>();
    (sum(block) - sum(&block[CHECKSUM]) + sum(&[b' '; 8])).into()
}

#[test]
fn numbers_come_back_on_both_sides_of_each_forms_limit() {
    for value in [0, 1, (1 << 33) - 1, 1 << 33, u64::MAX.into(), -1, i64::MIN.into()] {
        let mut field = [0; 12];
        put_number(&mut field, value);
        assert_eq!(number(&field), Some(value));
    }
    assert_eq!(number(b"  644 \0\0"), Some(0o644));
    assert_eq!(number(b"0000089\0"), None);
}
