//! Keys and passphrases from files, standard input and the terminal.

mod keyring;

use std::path::PathBuf;

use sake_vault::Credential;
use sake_vault::internals::{self, KeyFile};
use zeroize::Zeroizing;

pub use self::keyring::Keyring;
use crate::args::KeyArgs;
use crate::failure::{ErrorKind, Result, usage};
use crate::local::input;
use crate::terminal::console::Console;
use crate::terminal::prompt::{self, Keystrokes};

impl KeyArgs {
    pub fn is_empty(&self) -> bool {
        !self.passphrase && self.files().next().is_none()
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.key.iter().chain(&self.passphrase_file)
    }

    pub fn require(&self) -> Result {
        match self.is_empty() {
            true => Err(usage(
                "no key was given; add --key KEYFILE, --passphrase or --passphrase-file FILE",
            )),
            false => Ok(()),
        }
    }

    /// For a new set, with the recipients last. A passphrase is typed twice, and an unusable
    /// credential is wrong usage.
    pub fn for_locking(
        &self,
        recipients: &[String],
        prompt: &str,
        console: &Console,
    ) -> Result<Vec<Credential>> {
        let recipients = internals::recipients(recipients)?;
        let mut credentials = self.read_files(ErrorKind::InvalidInput)?;
        if self.passphrase {
            let ask_for = |prompt| credential(&ask(prompt)?).map_err(usage);
            let (text, passphrase) = ask_for(prompt)?;
            if ask_for("The same again: ")?.0 != text {
                return Err(usage("the two passphrases differ; nothing was written, try again"));
            }
            credentials.push(passphrase);
        }
        credentials.iter().flat_map(Credential::concerns).for_each(|concern| console.warn(concern));
        credentials.extend(recipients);
        Ok(credentials)
    }

    fn read_files(&self, if_bad: ErrorKind) -> Result<Vec<Credential>> {
        input::refuse_shared_streams(None, self.files())?;
        let keys = self.key.iter().map(|path| (KeyFile::Key, path));
        let phrases = self.passphrase_file.iter().map(|path| (KeyFile::Passphrase, path));
        keys.chain(phrases).map(|(kind, path)| kind.read(path, input::open(path), if_bad)).collect()
    }
}

/// Goes the way of a passphrase file, so that the same text means the same in both.
fn credential(keys: &Keystrokes) -> Result<(Zeroizing<String>, Credential), String> {
    let text = keys.text()?;
    let credential =
        Credential::from_passphrase_file(text.as_bytes()).map_err(|error| error.to_string())?;
    Ok((text, credential))
}

fn ask(prompt: &str) -> Result<Keystrokes> {
    prompt::read(prompt).map_err(|cause| {
        usage(format!("cannot ask for a passphrase at a terminal ({cause}); use --passphrase-file"))
    })
}
