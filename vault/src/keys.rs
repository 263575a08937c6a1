//! Where the credentials that open a set come from.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Mutex;

use encoding_rs::UTF_8;
use sake_engine::stream::{self, Credential, ShareSet};
use zeroize::Zeroizing;

use crate::archive::Opened;
use crate::error::cannot;
use crate::text::shown;
use crate::{Error, ErrorKind, Result, order, parallel};

/// Far more than any key or passphrase file has.
const MAX_FILE_LEN: usize = 64 << 10;

/// What opens sets. A reference to an array, a slice or a `Vec` of [`Credential`]s does, and `&[]`
/// stands for no key. Implement it yourself to ask for a passphrase only when a set needs one.
pub trait Keys: Sync {
    /// Tries credentials on one set's `lock`, until it opens. Any error fails the work on that set.
    fn unlock(&self, lock: &mut Lock<'_>) -> Result<()>;

    /// Whether there is nothing to try, so that a check or a repair goes ahead without a key.
    fn is_empty(&self) -> bool {
        false
    }
}

impl Keys for &[Credential] {
    fn unlock(&self, lock: &mut Lock<'_>) -> Result<()> {
        lock.open_with(self)
    }

    fn is_empty(&self) -> bool {
        !self.iter().any(can_open)
    }
}

impl<const N: usize> Keys for &[Credential; N] {
    fn unlock(&self, lock: &mut Lock<'_>) -> Result<()> {
        self.as_slice().unlock(lock)
    }

    fn is_empty(&self) -> bool {
        Keys::is_empty(&self.as_slice())
    }
}

impl Keys for &Vec<Credential> {
    fn unlock(&self, lock: &mut Lock<'_>) -> Result<()> {
        self.as_slice().unlock(lock)
    }

    fn is_empty(&self) -> bool {
        Keys::is_empty(&self.as_slice())
    }
}

impl<K: Keys + ?Sized> Keys for &K {
    fn unlock(&self, lock: &mut Lock<'_>) -> Result<()> {
        (**self).unlock(lock)
    }

    fn is_empty(&self) -> bool {
        Keys::is_empty(*self)
    }
}

/// A set that [`Keys`] are asked to open.
pub struct Lock<'a> {
    set: &'a mut ShareSet<Opened>,
    /// The credentials among which one fitted.
    opened_with: Option<Vec<Credential>>,
    /// Why it last failed, in the engine's terms.
    failure: Mutex<Option<stream::Error>>,
}

impl Lock<'_> {
    /// Opens the set with whichever of the `credentials` fits. If none does, it fails with
    /// [`ErrorKind::WrongKey`], and others may be tried. Any other error is about the shares.
    pub fn open_with(&mut self, credentials: &[Credential]) -> Result<()> {
        self.set.unlock(credentials).map_err(|error| self.keep(error))?;
        self.opened_with = Some(credentials.to_vec());
        Ok(())
    }

    /// Whether asking for a passphrase is of any use. It fails if the shares are too few to unlock.
    pub fn takes_passphrase(&self) -> Result<bool> {
        self.set.takes_passphrase().map_err(|error| self.keep(error))
    }

    fn keep(&self, error: stream::Error) -> Error {
        Error::of_lock(parallel::lock(&self.failure).insert(error))
    }
}

impl fmt::Debug for Lock<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lock").field("set", &self.set).finish_non_exhaustive()
    }
}

/// Returns credentials of which at least one opens the set. The inner error is the engine's, which the
/// caller can explain, and the outer one is the keys' own.
pub(crate) fn unlock(
    keys: &dyn Keys,
    set: &mut ShareSet<Opened>,
) -> Result<Result<Vec<Credential>, stream::Error>> {
    let mut lock = Lock { set, opened_with: None, failure: Mutex::default() };
    match order::with_keys(|| keys.unlock(&mut lock)) {
        Ok(()) => Ok(lock.opened_with.ok_or(stream::Error::WrongKey)),
        Err(error) => match parallel::lock(&lock.failure).take() {
            Some(failure) if error.is_of_lock() => Ok(Err(failure)),
            // It is the key that was not found, and the set may well exist.
            _ if error.kind() == ErrorKind::NotFound => {
                Err(Error::io(format!("cannot get the keys: {error}")))
            }
            _ => Err(error),
        },
    }
}

/// A recipient only locks.
pub(crate) fn can_open(credential: &Credential) -> bool {
    credential.recipients().is_empty() || credential.to_key_file().is_some()
}

/// With a credential for each identity of a file that holds several.
pub(crate) fn one_by_one(credentials: &[Credential]) -> Result<Vec<Credential>> {
    let mut single = Vec::new();
    for credential in credentials {
        let Some(file) = credential.to_key_file() else {
            single.push(credential.clone());
            continue;
        };
        for line in file.lines().filter(|line| !line.starts_with('#')) {
            single.push(Credential::from_key_file(line.as_bytes())?);
        }
    }
    Ok(single)
}

/// A bad one is named by its number, since what was given for it may be a secret.
pub fn recipients(texts: &[String]) -> Result<Vec<Credential>> {
    let recipient = |(text, number): (&String, usize)| {
        Credential::from_recipient(text)
            .map_err(|error| Error::usage(format!("recipient {number}: {error}")))
    };
    texts.iter().zip(1..).map(recipient).collect()
}

/// The recipients of a file that has one on each line, besides blank lines and `#` comments.
pub fn recipients_in(path: &Path) -> Result<Vec<String>> {
    let label = shown(path);
    let contents = read_short(&label, File::open(path), ErrorKind::InvalidInput)?;
    // It may be an identity file that was given by mistake.
    let text = Zeroizing::new(UTF_8.decode(&contents).0.into_owned());
    let lines = text.split(['\r', '\n']).map(|line| line.trim_start_matches('\u{FEFF}').trim());
    let mut found = Vec::new();
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let number = found.len() + 1;
        let recipient = Credential::from_recipient(line)
            .map_err(|error| Error::usage(format!("{label}, recipient {number}: {error}")))?;
        found.extend(recipient.recipients());
    }
    match found.is_empty() {
        true => {
            Err(Error::usage(format!("{label} holds no recipient; put an age1 key on each line")))
        }
        false => Ok(found),
    }
}

/// The two kinds of file that hold a secret.
#[derive(Clone, Copy)]
pub enum KeyFile {
    /// A key, or identities.
    Key,
    /// One line of text.
    Passphrase,
}

impl KeyFile {
    /// Reads the `file` that `path` names. Contents that make no sense fail with the kind `if_bad`.
    pub fn read(
        self,
        path: &Path,
        file: io::Result<File>,
        if_bad: ErrorKind,
    ) -> Result<Credential> {
        let label = self.label(path);
        let contents = read_short(&label, file, if_bad)?;
        let credential = match self {
            Self::Key => Credential::from_key_file(&contents),
            Self::Passphrase => Credential::from_passphrase_file(&contents),
        };
        credential.map_err(|error| Error::new(if_bad, format!("{label}: {error}")))
    }

    /// What names no file may be the passphrase itself.
    pub fn label(self, path: &Path) -> String {
        match self {
            Self::Passphrase if path.as_os_str() != "-" && path.symlink_metadata().is_err() => {
                "the passphrase file (its path is not shown, in case it is the passphrase)".into()
            }
            _ => shown(path),
        }
    }
}

fn read_short(
    label: &str,
    file: io::Result<File>,
    if_long: ErrorKind,
) -> Result<Zeroizing<Vec<u8>>> {
    // Large enough never to grow, which would leave a copy behind.
    let mut contents = Zeroizing::new(Vec::with_capacity(2 * MAX_FILE_LEN));
    let read = file.and_then(|file| file.take(MAX_FILE_LEN as u64).read_to_end(&mut contents));
    if read.map_err(|cause| cannot(format!("read {label}"), &cause))? == MAX_FILE_LEN {
        let message = format!("{label} is too long for a key or passphrase file; check the path");
        return Err(Error::new(if_long, message));
    }
    Ok(contents)
}
