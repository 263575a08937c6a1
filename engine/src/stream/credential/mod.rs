//! Keys, passphrases, identities and recipients, and the files that hold them.

pub(super) mod age;
mod text;

use std::fmt;

use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use super::Error;
use super::format::digest::{self, context};
use crate::secret::{fill_random, on_wiped_stack};

const KEY_FAMILY: &str = "SAKE-KEY-";
const KEY_PREFIX: &str = "SAKE-KEY-1-";
const KEY_LEN: usize = 32;
const CHECKSUM_LEN: usize = 4;
/// Fewer letters than this are within reach of guessing even if they are random.
const SHORT_PASSPHRASE: usize = 10;

/// What locks or opens a set of shares: a 32-byte key, a passphrase, an X25519 identity, or the
/// recipient of one. A recipient only locks. It is wiped on drop and never printed.
#[derive(Clone)]
pub struct Credential {
    pub(crate) kind: Kind,
    /// An identity file can hold several identities, which then follow each other here.
    pub(crate) secret: Zeroizing<Vec<u8>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Key,
    Passphrase,
    Identity,
    Recipient,
}

fn bad<T>(reason: &'static str) -> Result<T, Error> {
    Err(Error::BadText { reason })
}

impl Credential {
    /// Draws a key from the operating system's generator.
    pub fn generate_key() -> Result<Self, Error> {
        let mut secret = Zeroizing::new(vec![0; KEY_LEN]);
        fill_random(&mut secret)?;
        Ok(Self { kind: Kind::Key, secret })
    }

    /// Draws an X25519 identity from the operating system's generator. Whoever has only its
    /// [recipient](Self::recipients) can lock a set to it, but cannot open that set.
    pub fn generate_identity() -> Result<Self, Error> {
        Ok(Self { kind: Kind::Identity, ..Self::generate_key()? })
    }

    /// Reads a public key as the age tool writes it: `age1` and 58 more characters.
    pub fn from_recipient(text: &str) -> Result<Self, Error> {
        let text = text.trim().trim_start_matches('\u{FEFF}').trim();
        let secret = Zeroizing::new(age::read_recipient(text)?.into());
        Ok(Self { kind: Kind::Recipient, secret })
    }

    /// The public keys that it locks a set to, as `age1…`. A key or a passphrase has none.
    pub fn recipients(&self) -> Vec<String> {
        self.public_keys().iter().map(age::recipient_text).collect()
    }

    pub(crate) fn public_keys(&self) -> Vec<age::Recipient> {
        let keys = self.secret.as_chunks().0;
        match self.kind {
            Kind::Identity => on_wiped_stack(|| keys.iter().map(age::recipient_of).collect()),
            Kind::Recipient => keys.into(),
            Kind::Key | Kind::Passphrase => Vec::new(),
        }
    }

    /// Reads a key file, or an identity file of the age tool: UTF-8 or UTF-16, either letter case,
    /// with any blank and `#` lines. Those may be in any code page.
    pub fn from_key_file(contents: &[u8]) -> Result<Self, Error> {
        const NOT_A_KEY: &str = "this is not a sake key file, which has a line starting SAKE-KEY- or AGE-SECRET-KEY-; check that it is the right file, or make one with `sake keygen`";
        let Some(text) = text::decode(contents).or_else(|| text::decode_ascii_part(contents))
        else {
            return bad(
                "this is not a sake key file in UTF-8 or UTF-16; check the path, or save it as UTF-8",
            );
        };
        let mut lines = text
            .split(['\r', '\n'])
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with('#'));
        if lines.clone().next().is_some_and(age::is_meant) {
            let secret = on_wiped_stack(|| age::read_identities(lines))?;
            return Ok(Self { kind: Kind::Identity, secret });
        }
        let line = lines.next().unwrap_or_default();
        if !line.is_ascii()
            && line.as_bytes().windows(4).any(|word| word.eq_ignore_ascii_case(b"SAKE"))
        {
            return bad(
                "the key's line has a letter beyond ASCII, such as a typographic dash or an invisible space; type the line again in a plain text editor",
            );
        }
        let after = |prefix: &str| {
            line.split_at_checked(prefix.len())
                .filter(|(start, _)| start.eq_ignore_ascii_case(prefix))
        };
        let Some((_, digits)) = after(KEY_PREFIX) else {
            return match after(KEY_FAMILY) {
                Some(_) => bad(
                    "the key is of an unknown version; upgrade sake, or check its start, SAKE-KEY-1-",
                ),
                None if is_public_key(&text) => bad(
                    "this is a public key of a kind that sake cannot use; make an identity and its recipient with `sake keygen --identity`",
                ),
                None => bad(NOT_A_KEY),
            };
        };
        if lines.next().is_some() {
            return bad(
                "the key file has more than one line besides # comments; keep one key, on one line",
            );
        }
        let mut secret = Zeroizing::new(vec![0; KEY_LEN + CHECKSUM_LEN]);
        if digits.len() != 2 * secret.len() || base16ct::mixed::decode(digits, &mut secret).is_err()
        {
            return bad(
                "the key is mistyped: 72 hex digits should follow SAKE-KEY-1-; compare it with the original",
            );
        }
        let (key, found) = secret.split_at(KEY_LEN);
        if !digest::same(found, &checksum(key)) {
            return bad(
                "the key fails its checksum, so a digit is mistyped; compare it with the original",
            );
        }
        secret.truncate(KEY_LEN);
        Ok(Self { kind: Kind::Key, secret })
    }

    /// The text of this key's or identity's file, or `None` for a passphrase or a recipient.
    pub fn to_key_file(&self) -> Option<Zeroizing<String>> {
        const COMMENT: &str = "# A secret key for sake. Without it the shares cannot be opened.\n";
        const DIGITS: usize = 2 * (KEY_LEN + CHECKSUM_LEN);
        match self.kind {
            Kind::Key => {}
            Kind::Identity => {
                return Some(on_wiped_stack(|| age::identity_file(self.secret.as_chunks().0)));
            }
            Kind::Passphrase | Kind::Recipient => return None,
        }
        let bytes = Zeroizing::new([&self.secret[..], &checksum(&self.secret)].concat());
        let mut digits = Zeroizing::new([0; DIGITS]);
        let digits = base16ct::upper::encode_str(&bytes, &mut *digits).ok()?;
        Some(Zeroizing::new([COMMENT, KEY_PREFIX, digits, "\n"].concat()))
    }

    /// Takes a passphrase, normalised to NFC so that every keyboard gives the same bytes. White
    /// space at either end is dropped, since nobody sees it.
    pub fn from_passphrase(passphrase: &str) -> Result<Self, Error> {
        let passphrase = passphrase.trim();
        if passphrase.is_empty() {
            return bad("the passphrase is empty; choose several random words");
        }
        // NFC makes text three times as long at most.
        let mut normal = String::with_capacity(3 * passphrase.len());
        normal.extend(passphrase.nfc());
        Ok(Self { kind: Kind::Passphrase, secret: Zeroizing::new(normal.into_bytes()) })
    }

    /// What may make this passphrase a poor choice for a new set, as sentences that never quote it.
    pub fn concerns(&self) -> Vec<&'static str> {
        let text = str::from_utf8(&self.secret).ok().filter(|_| self.kind == Kind::Passphrase);
        let is_unusual_space = |letter: char| {
            letter.is_whitespace() && letter != ' '
                || matches!(
                    letter,
                    '\u{AD}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}' | '\u{FEFF}'
                )
        };
        let concerns = text.map(|text| {
            [
                (
                    is_public_key(text),
                    "the passphrase is a public key, so anyone who has seen that can open the set; give an age1 key as a recipient, or choose several random words",
                ),
                (
                    text.chars().count() < SHORT_PASSPHRASE,
                    "the passphrase is very short, and whoever has enough shares can try billions; several random words are safer",
                ),
                (
                    text.contains(is_unusual_space),
                    "the passphrase has a tab, a no-break space or an invisible letter in it; that counts as it is, and an ordinary space will not do instead",
                ),
                (
                    text.contains(char::REPLACEMENT_CHARACTER),
                    "the passphrase has a replacement character in it, so a letter was probably lost in a conversion; it counts as it is",
                ),
            ]
        });
        concerns
            .into_iter()
            .flatten()
            .filter_map(|(applies, concern)| applies.then_some(concern))
            .collect()
    }

    /// Reads a file of one line, in UTF-8 or UTF-16.
    pub fn from_passphrase_file(contents: &[u8]) -> Result<Self, Error> {
        let Some(text) = text::decode(contents) else {
            return bad("the passphrase file is neither UTF-8 nor UTF-16 text; save it as UTF-8");
        };
        let mut lines = text.split(['\r', '\n']).filter(|line| !line.trim().is_empty());
        match (lines.next(), lines.next()) {
            (line, None) => Self::from_passphrase(line.unwrap_or_default()),
            _ if Self::from_key_file(contents).is_ok() => {
                bad("this is a key file, not a passphrase; pass it as a key")
            }
            _ if is_public_key(&text) => {
                bad("this is a public key, which is no secret; give an age1 key as a recipient")
            }
            _ => bad("the passphrase file has more than one line; keep only the passphrase in it"),
        }
    }
}

/// Whether the text holds a public key of age, SSH, PEM or OpenPGP.
fn is_public_key(text: &str) -> bool {
    // An age recipient has 62 letters, and the shortest SSH key 68.
    let is_key = |word: &str| {
        word.len() >= 62 && ["age1", "AGE1", "AAAA"].iter().any(|start| word.starts_with(start))
    };
    let is_between_words = |letter: char| !letter.is_ascii_alphanumeric() && !"+/".contains(letter);
    let is_armoured = text.contains("--BEGIN ") && text.contains(" PUBLIC KEY");
    is_armoured || text.split(is_between_words).any(is_key)
}

fn checksum(key: &[u8]) -> [u8; CHECKSUM_LEN] {
    let [a, b, c, d, ..] = on_wiped_stack(|| digest::derive(context::KEY_FILE_CHECKSUM, &[key]));
    [a, b, c, d]
}

impl fmt::Debug for Credential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credential")
            .field("is_passphrase", &(self.kind == Kind::Passphrase))
            .finish_non_exhaustive()
    }
}
