//! How much a server takes at once, going by `limits@openssh.com` (OpenSSH's PROTOCOL, 4.8).

use openssh_sftp_protocol::response::Limits as Announced;

use crate::site::remote::BLOCK_LEN;

/// What the protocol's draft asks every server to take in one read or write.
const USUAL_BLOCK: u64 = 32 << 10;
/// A packet's head with the longest handle that the draft allows.
const LONGEST_HEAD: u64 = 300;
const MAX_HANDLES: u64 = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub read_len: u64,
    pub write_len: u64,
    pub handles: usize,
}

impl Limits {
    pub const USUAL: Self =
        Self { read_len: USUAL_BLOCK, write_len: USUAL_BLOCK, handles: MAX_HANDLES as usize };

    /// A zero means that the server names no limit.
    pub fn of(announced: &Announced) -> Self {
        let or = |limit: u64, otherwise: u64| if limit == 0 { otherwise } else { limit };
        let in_a_packet = or(announced.packet_len, u64::MAX).saturating_sub(LONGEST_HEAD);
        let block = |limit: u64| or(limit, USUAL_BLOCK).min(in_a_packet).clamp(1, BLOCK_LEN as u64);
        // A server may count files of its own against its limit.
        let handles = or(announced.open_handles, u64::MAX).saturating_mul(3) / 4;
        Self {
            read_len: block(announced.read_len),
            write_len: block(announced.write_len),
            handles: handles.clamp(1, MAX_HANDLES) as usize,
        }
    }
}

#[test]
fn each_announced_limit_binds_and_zero_names_none() {
    let of = |packet_len, read_len, write_len, open_handles| {
        Limits::of(&Announced { packet_len, read_len, write_len, open_handles })
    };
    assert_eq!(of(0, 0, 0, 0), Limits::USUAL);
    assert_eq!(of(0, 100, 9000, 10), Limits { read_len: 100, write_len: 9000, handles: 7 });
    assert_eq!(of(5300, 0, 1 << 30, 1), Limits { read_len: 5000, write_len: 5000, handles: 1 });
    assert_eq!(of(0, u64::MAX, 0, u64::MAX).read_len, BLOCK_LEN as u64);
}
