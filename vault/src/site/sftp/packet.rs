//! A server's answer. The protocol's crate parses its parts, but not a listing as a whole: that would
//! fail on one name that is not UTF-8. It also takes as much memory as a string claims to be long, so
//! it is given no string that [`string`] has not found to be all there.

use bytes::Bytes;
use openssh_sftp_protocol::constants::*;
use openssh_sftp_protocol::file_attrs::FileAttrs;
use openssh_sftp_protocol::response::{Extensions, Limits, Response, ResponseInner, ServerVersion};
use openssh_sftp_protocol::{HandleOwned, ssh_format};
use serde::Deserialize;

use crate::site::remote::{Kind, Trouble, sounds_passing};

/// The type and the id of the request.
const HEAD: usize = 5;

type Named<'a> = (&'a [u8], FileAttrs);

/// Without the length in front.
pub struct Packet(pub Bytes);

impl Packet {
    /// The request that it answers. The greeting has 0.
    pub fn id(&self) -> Option<u32> {
        let &[kind, id @ ..] = self.0.first_chunk::<HEAD>()?;
        Some(if kind == SSH_FXP_VERSION { 0 } else { u32::from_be_bytes(id) })
    }

    pub fn greeting(&self) -> Result<Extensions, Trouble> {
        let mut extensions = self.body(SSH_FXP_VERSION)?;
        while !extensions.is_empty() {
            extensions = string(extensions)?.1;
        }
        let version =
            ServerVersion::deserialize(&mut ssh_format::Deserializer::from_bytes(&self.0));
        version
            .ok()
            .filter(|server| server.version == SSH2_FILEXFER_VERSION)
            .map(|server| server.extensions)
            .ok_or_else(garbled)
    }

    pub fn success(&self) -> Result<(), Trouble> {
        if self.status() == Some(SSH_FX_OK) { Ok(()) } else { Err(self.refusal()) }
    }

    pub fn success_or_absence(&self) -> Result<(), Trouble> {
        if self.status() == Some(SSH_FX_NO_SUCH_FILE) { Ok(()) } else { self.success() }
    }

    /// A sync that the server's file system does not offer is no failure, as for a local file. OpenSSH's
    /// server has other codes for EINVAL, ENOSYS, EBADF and a refusal, and the general one for lost data.
    pub fn synced(&self) -> Result<(), Trouble> {
        const NOT_OFFERED: [u32; 4] = [
            SSH_FX_BAD_MESSAGE,
            SSH_FX_OP_UNSUPPORTED,
            SSH_FX_NO_SUCH_FILE,
            SSH_FX_PERMISSION_DENIED,
        ];
        match self.status() {
            Some(code) if NOT_OFFERED.contains(&code) => Ok(()),
            Some(_) if self.words().to_lowercase().contains("not supported") => Ok(()),
            _ => self.success(),
        }
    }

    /// Whether it has the code for a failure of no particular kind.
    pub fn is_bare_failure(&self) -> bool {
        self.status() == Some(SSH_FX_FAILURE) && !sounds_passing(&self.words())
    }

    pub fn handle(&self) -> Result<HandleOwned, Trouble> {
        string(self.body(SSH_FXP_HANDLE)?)?;
        match parse::<Response>(&self.0)?.0.response_inner {
            ResponseInner::Handle(handle) => Ok(handle),
            _ => Err(garbled()),
        }
    }

    pub fn attributes(&self) -> Result<FileAttrs, Trouble> {
        Ok(attributes(self.body(SSH_FXP_ATTRS)?)?.0)
    }

    pub fn limits(&self) -> Result<Limits, Trouble> {
        Ok(parse(self.body(SSH_FXP_EXTENDED_REPLY)?)?.0)
    }

    /// Empty at the end of the file.
    pub fn data(&self) -> Result<Bytes, Trouble> {
        if self.status() == Some(SSH_FX_EOF) {
            return Ok(Bytes::new());
        }
        Ok(self.0.slice_ref(string(self.body(SSH_FXP_DATA)?)?.0))
    }

    /// `None` at the end of the folder.
    pub fn names(&self) -> Result<Option<Vec<Named<'_>>>, Trouble> {
        if self.status() == Some(SSH_FX_EOF) {
            return Ok(None);
        }
        let (count, mut rest) = parse::<u32>(self.body(SSH_FXP_NAME)?)?;
        let mut names = Vec::new();
        for _ in 0..count {
            let (name, after) = string(rest)?;
            let (_as_ls_shows_it, after) = string(after)?;
            let (attributes, after) = attributes(after)?;
            names.push((name, attributes));
            rest = after;
        }
        Ok(Some(names))
    }

    fn body(&self, kind: u8) -> Result<&[u8], Trouble> {
        self.0.get(HEAD..).filter(|_| self.0[0] == kind).ok_or_else(|| self.refusal())
    }

    fn status(&self) -> Option<u32> {
        parse(self.0.get(HEAD..).filter(|_| self.0[0] == SSH_FXP_STATUS)?)
            .ok()
            .map(|(code, _)| code)
    }

    /// The text of a status.
    fn words(&self) -> String {
        let words = self.0.get(HEAD + 4..).and_then(|rest| string(rest).ok());
        String::from_utf8_lossy(words.map_or(&[], |(words, _)| words)).chars().take(300).collect()
    }

    fn refusal(&self) -> Trouble {
        let Some(code) = self.status() else { return garbled() };
        let words = self.words();
        match code {
            SSH_FX_NO_SUCH_FILE => {
                Kind::NotFound.because("there is no such file or folder; check the path")
            }
            SSH_FX_PERMISSION_DENIED => {
                Kind::Refused.because("permission denied; check what the account may do there")
            }
            // A server that is a gateway, as rclone's is, hands on its remote's failures as text.
            _ if sounds_passing(&words) => {
                Kind::Failing.because(format!("the server said: {words}"))
            }
            _ => Kind::Refused.because(format!(
                "the server said: {words}; check that it has room, and takes this name"
            )),
        }
    }
}

/// The string at the start of `bytes`, and what follows it.
fn string(bytes: &[u8]) -> Result<(&[u8], &[u8]), Trouble> {
    let (len, rest) = parse::<u32>(bytes)?;
    rest.split_at_checked(len as usize).ok_or_else(garbled)
}

/// Attributes are flags, the numbers that those announce, and perhaps pairs of strings.
fn attributes(bytes: &[u8]) -> Result<(FileAttrs, &[u8]), Trouble> {
    const NUMBERS: [(u32, usize); 4] = [
        (SSH_FILEXFER_ATTR_SIZE, 8),
        (SSH_FILEXFER_ATTR_UIDGID, 8),
        (SSH_FILEXFER_ATTR_PERMISSIONS, 4),
        (SSH_FILEXFER_ATTR_ACMODTIME, 8),
    ];
    let (flags, rest) = parse::<u32>(bytes)?;
    if flags & SSH_FILEXFER_ATTR_EXTENDED != 0 {
        let len: usize =
            NUMBERS.iter().filter(|(flag, _)| flags & flag != 0).map(|(_, len)| len).sum();
        let (pairs, rest) = parse::<u32>(rest.get(len..).ok_or_else(garbled)?)?;
        (0..pairs).try_fold(rest, |rest, _| Ok::<_, Trouble>(string(string(rest)?.1)?.1))?;
    }
    parse(bytes)
}

fn parse<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<(T, &'a [u8]), Trouble> {
    ssh_format::from_bytes(bytes).map_err(|_| garbled())
}

pub fn garbled() -> Trouble {
    Kind::Refused.because(
        "the server's answer is not SFTP version 3; check that no login script prints anything",
    )
}

#[test]
fn a_listing_that_claims_too_much_or_has_odd_names_does_no_harm() {
    let listing = |count: u32, entries: &[u8]| {
        Packet([&[SSH_FXP_NAME, 0, 0, 0, 1][..], &count.to_be_bytes(), entries].concat().into())
    };
    let entry = b"\0\0\0\x02\xFFa\0\0\0\0\0\0\0\0";
    assert_eq!(listing(1, entry).names().unwrap().unwrap()[0].0, b"\xFFa");
    assert!(listing(u32::MAX, entry).names().is_err());
    for len in 0..listing(1, entry).0.len() {
        let cut = Packet(listing(1, entry).0.slice(..len));
        assert!(
            cut.names().is_err()
                && cut.data().is_err()
                && cut.handle().is_err()
                && cut.success().is_err()
        );
    }
}

#[test]
fn a_string_must_be_all_there_also_within_attributes() {
    assert_eq!(string(b"\0\0\0\x01ab").unwrap(), (&b"a"[..], &b"b"[..]));
    assert!(string(b"\xFF\xFF\xFF\xFFab").is_err());
    let with_value =
        |value: &[u8]| [b"\x80\0\0\x01\0\0\0\0\0\0\0\x07\0\0\0\x01\0\0\0\x01k", value].concat();
    let whole = with_value(b"\0\0\0\x01v!");
    assert!(matches!(attributes(&whole), Ok((found, b"!")) if found.get_size() == Some(7)));
    assert!(attributes(&with_value(b"\xFF\xFF\xFF\xFFv!")).is_err());
}
