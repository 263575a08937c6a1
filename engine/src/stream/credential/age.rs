//! X25519 keys in the text form of the age tool. An *identity* is the secret key, and its
//! *recipient* the public one.

use bech32::primitives::decode::CheckedHrpstring;
use bech32::{Bech32, Hrp};
use x25519_dalek::{PublicKey, SharedSecret, StaticSecret};
use zeroize::Zeroizing;

use super::{KEY_LEN, bad};
use crate::declassify;
use crate::stream::Error;

const IDENTITY: Hrp = Hrp::parse_unchecked("AGE-SECRET-KEY-");
const RECIPIENT: Hrp = Hrp::parse_unchecked("age");
/// Bech32 has five bits in a letter.
const KEY_LETTERS: usize = (8 * KEY_LEN).div_ceil(5);
/// More than an identity's three lines take.
const ENTRY_LEN: usize = 256;

pub(crate) type Recipient = [u8; KEY_LEN];

pub(crate) fn recipient_of(identity: &[u8; KEY_LEN]) -> Recipient {
    PublicKey::from(&StaticSecret::from(*identity)).to_bytes()
}

/// `None` if the result is all zeros, which anyone could work out without the secret.
pub(crate) fn shared_secret(secret: &[u8; KEY_LEN], public: &Recipient) -> Option<SharedSecret> {
    let shared = StaticSecret::from(*secret).diffie_hellman(&PublicKey::from(*public));
    declassify::verdict(shared.was_contributory()).then_some(shared)
}

/// Whether the first line of a key file shows it to be one of age's, usable or not.
pub(super) fn is_meant(line: &str) -> bool {
    ["AGE-", "age1", "-----BEGIN AGE"].iter().any(|start| starts_with(line, start))
}

/// The identities on these lines, one after another.
pub(super) fn read_identities<'a>(
    lines: impl Iterator<Item = &'a str> + Clone,
) -> Result<Zeroizing<Vec<u8>>, Error> {
    // Large enough never to grow, which would leave a copy behind.
    let mut secrets = Zeroizing::new(Vec::with_capacity(KEY_LEN * lines.clone().count()));
    for line in lines {
        match decode(line, IDENTITY) {
            Some(checked) => secrets.extend(checked.byte_iter()),
            None => return bad(why_no_identity(line)),
        }
    }
    Ok(secrets)
}

fn why_no_identity(line: &str) -> &'static str {
    if starts_with(line, "AGE-SECRET-KEY-1") {
        "the identity fails its checksum, so a letter is mistyped; compare it with the original"
    } else if starts_with(line, "age1") {
        "this is a recipient, which can lock a set but not open one; give the identity file that it came from"
    } else if starts_with(line, "age-encryption.org") || starts_with(line, "-----BEGIN AGE") {
        "this file is encrypted; decrypt it with `age -d`, and pass the identity in it"
    } else {
        "a line of this file is no plain X25519 identity, which starts with AGE-SECRET-KEY-1; plugins and post-quantum keys are not supported"
    }
}

pub(super) fn read_recipient(text: &str) -> Result<Recipient, Error> {
    if starts_with(text, "AGE-SECRET") {
        return bad(
            "this is a secret identity, which must not stand in a command or config file; give its recipient, which starts with age1",
        );
    }
    let Some(checked) = decode(text, RECIPIENT) else {
        return bad(
            "this is no X25519 recipient, which is age1 and 58 more letters and digits; compare it with the original",
        );
    };
    let mut recipient = Recipient::default();
    recipient.iter_mut().zip(checked.byte_iter()).for_each(|(byte, read)| *byte = read);
    // No identity has a recipient with the top bit set, so nothing could open such a set.
    match shared_secret(&[1; KEY_LEN], &recipient) {
        Some(_) if recipient[KEY_LEN - 1] < 0x80 => Ok(recipient),
        _ => bad(UNUSABLE_RECIPIENT),
    }
}

pub(crate) const UNUSABLE_RECIPIENT: &str =
    "this recipient is a weak or impossible key; make an identity with `sake keygen --identity`";

pub(super) fn recipient_text(recipient: &Recipient) -> String {
    let mut text = String::new();
    bech32::encode_lower_to_fmt::<Bech32, _>(&mut text, RECIPIENT, recipient).expect(FITS);
    text
}

pub(super) fn identity_file(identities: &[[u8; KEY_LEN]]) -> Zeroizing<String> {
    let mut text = Zeroizing::new(String::with_capacity(ENTRY_LEN * identities.len()));
    for identity in identities {
        text.push_str(
            "# A secret identity for sake or age. Without it the shares cannot be opened.\n",
        );
        text.push_str(&format!("# public key: {}\n", recipient_text(&recipient_of(identity))));
        bech32::encode_upper_to_fmt::<Bech32, String>(&mut text, IDENTITY, identity).expect(FITS);
        text.push('\n');
    }
    text
}

const FITS: &str = "32 bytes are within Bech32's limit";

fn decode(text: &str, kind: Hrp) -> Option<CheckedHrpstring<'_>> {
    CheckedHrpstring::new::<Bech32>(text).ok().filter(|checked| {
        checked.hrp() == kind
            && checked.data_part_ascii_no_checksum().len() == KEY_LETTERS
            && checked.validate_segwit_padding().is_ok()
    })
}

fn starts_with(line: &str, start: &str) -> bool {
    line.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start))
}
