//! Keys and passphrases from files, standard input and the terminal.

use std::io::Read;
use std::path::{Path, PathBuf};

use sake_engine::stream::{Credential, Error};
use zeroize::Zeroizing;

use crate::args::Keys;
use crate::console::shown;
use crate::failure::{Exit, Outcome, cannot};
use crate::input;

/// Far more than any key or passphrase file has.
const MOST_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A new passphrase is typed twice, and an unusable credential is wrong usage.
    Lock,
    Unlock,
}

impl Keys {
    pub fn is_empty(&self) -> bool {
        !self.passphrase && self.files().next().is_none()
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.key.iter().chain(&self.passphrase_file)
    }

    pub fn require(&self) -> Outcome {
        match self.is_empty() {
            true => Err(Exit::Usage.because(
                "no key was given; add --key KEYFILE, --passphrase or --passphrase-file FILE",
            )),
            false => Ok(()),
        }
    }

    pub fn load(&self, purpose: Purpose) -> Outcome<Vec<Credential>> {
        let exit = if purpose == Purpose::Lock { Exit::Usage } else { Exit::WrongKey };
        let from_file = |path: &PathBuf, parse: fn(&[u8]) -> Result<Credential, Error>| {
            parse(&read(path, exit)?)
                .map_err(|error| exit.because(format!("{}: {error}", shown(path))))
        };
        let keys = self.key.iter().map(|path| from_file(path, Credential::from_key_file));
        let phrases = self
            .passphrase_file
            .iter()
            .map(|path| from_file(path, Credential::from_passphrase_file));
        let mut credentials = keys.chain(phrases).collect::<Outcome<Vec<_>>>()?;
        if self.passphrase {
            let typed = ask("Passphrase: ")?;
            credentials
                .push(Credential::from_passphrase(&typed).map_err(|error| exit.because(error))?);
            if purpose == Purpose::Lock && ask("The same again: ")? != typed {
                return Err(Exit::Usage
                    .because("the two passphrases differ; nothing was written, try again"));
            }
        }
        Ok(credentials)
    }
}

fn read(path: &Path, exit: Exit) -> Outcome<Zeroizing<Vec<u8>>> {
    // Large enough never to grow, which would leave a copy behind.
    let mut contents = Zeroizing::new(Vec::with_capacity(2 * MOST_BYTES));
    let read =
        input::open(path).and_then(|file| file.take(MOST_BYTES as u64).read_to_end(&mut contents));
    if read.map_err(|cause| cannot(format!("read {}", shown(path)), &cause))? == MOST_BYTES {
        return Err(exit.because(format!(
            "{} is too long for a key or passphrase file; check the path",
            shown(path)
        )));
    }
    Ok(contents)
}

fn ask(prompt: &str) -> Outcome<Zeroizing<String>> {
    let refusal = |cause| {
        Exit::Usage.because(format!(
            "cannot ask for a passphrase at a terminal ({cause}); use --passphrase-file"
        ))
    };
    rpassword::prompt_password(prompt).map(Zeroizing::new).map_err(refusal)
}
