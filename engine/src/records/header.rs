//! The 8 bytes in front of a record's share. They are checked, and never believed.
//!
//! Someone with the key and `k-1` shares could otherwise forge a record: by a smaller `k`, or by an
//! index that cancels the true IV out of the interpolation.

use crate::Sharing;

pub(super) const LEN: usize = 8;
const VERSION: u8 = 1;

#[inline(always)]
pub(super) fn write(sharing: &Sharing, index: usize, plaintext_len: u32) -> [u8; LEN] {
    let [a, b, c, d] = plaintext_len.to_le_bytes();
    [VERSION, index as u8, sharing.k() as u8, sharing.n() as u8, a, b, c, d]
}

/// The plaintext length that the share at this place claims, and the bytes after its header. An
/// error completes a sentence about the share.
#[inline(always)]
pub(super) fn read<'a>(
    sharing: &Sharing,
    place: usize,
    share: &'a [u8],
) -> Result<(usize, &'a [u8]), &'static str> {
    let Some((&[version, index, k, n, length @ ..], rest)) = share.split_first_chunk::<LEN>()
    else {
        return Err("is too short for a share; fetch it again, or pass more shares");
    };
    if version != VERSION {
        return Err("is no record's share, or one of a later version; check it, or upgrade");
    }
    if (usize::from(k), usize::from(n)) != (sharing.k(), sharing.n()) {
        return Err("was made with another k or n; use the ones that the record was shared with");
    }
    if usize::from(index) != place {
        return Err(
            "belongs at another place; pass the shares in the order that they were made in",
        );
    }
    Ok((u32::from_le_bytes(length) as usize, rest))
}
