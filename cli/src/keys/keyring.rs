//! Opens sets with the user's keys, and asks for a passphrase only when a set needs one.

use std::slice;
use std::sync::Mutex;

use sake_vault::internals::lock;
use sake_vault::{Credential, Keys, Lock};

use super::{ask, credential};
use crate::args::KeyArgs;
use crate::failure::{Error, ErrorKind, Result};
use crate::terminal::console::Console;

const TRIES: usize = 3;
const WRONG_PASSPHRASE: &str = "wrong passphrase; give the one used to split";

/// Each credential is read or asked for once, and only when it is needed.
pub struct Keyring<'a> {
    args: &'a KeyArgs,
    console: &'a Console,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    known: Option<Vec<Credential>>,
    /// The user could not give one set's passphrase, and is not asked again for the next.
    has_given_up: bool,
}

impl<'a> Keyring<'a> {
    pub fn new(args: &'a KeyArgs, console: &'a Console) -> Self {
        Self { args, console, state: Mutex::default() }
    }

    /// Reads the files at once, so that a bad one stops the command and not each of many sets.
    pub fn loaded(args: &'a KeyArgs, console: &'a Console) -> Result<Self> {
        let known = Some(args.read_files(ErrorKind::WrongKey)?);
        Ok(Self { args, console, state: Mutex::new(State { known, has_given_up: false }) })
    }

    /// Returns the credential that opened the set, or why the user could give none.
    fn ask_until_open(&self, set: &mut Lock<'_>) -> Result<Credential> {
        let mut why = String::new();
        for attempt in 0..TRIES {
            let keys = match attempt {
                0 => ask("Passphrase: ")?,
                _ => match ask(&format!("Wrong passphrase{why}.\nPassphrase: ")) {
                    Ok(keys) if !keys.0.is_empty() => keys,
                    // Enter alone, or Ctrl-D, gives up.
                    _ => break,
                },
            };
            let meant = credential(&keys);
            let mangled = keys.as_first_release_read();
            let differs = !meant.as_ref().is_ok_and(|(text, _)| *text == mangled);
            why = meant.as_ref().err().map_or(String::new(), |why| format!(" ({why})"));
            if let Ok((_, meant)) = meant
                && opens(set, &meant)?
            {
                return Ok(meant);
            }
            if differs
                && let Ok(mangled) = Credential::from_passphrase(&mangled)
                && opens(set, &mangled)?
            {
                self.console.warn(
                    "this set's passphrase lacks a tab or has letters mangled that were typed, so a passphrase file with the typed text will not open it; `sake resplit --new-passphrase` gives it the typed one",
                );
                return Ok(mangled);
            }
        }
        Err(Error::new(ErrorKind::WrongKey, format!("{WRONG_PASSPHRASE}{why}")))
    }

    /// Says what kind of secret to try, going by what was given and what the set takes.
    fn explain(&self, refusal: Error, takes_passphrase: bool) -> Error {
        let has_passphrase = self.args.passphrase || !self.args.passphrase_file.is_empty();
        let has_key = !self.args.key.is_empty();
        let message = match (has_passphrase, takes_passphrase) {
            _ if refusal.kind() != ErrorKind::WrongKey => return refusal,
            (true, _) if has_key => return refusal,
            (true, true) => WRONG_PASSPHRASE,
            (true, false) => "this set has no passphrase; give its key or identity file with --key",
            (false, true) => {
                "wrong key; give the one used to split, or the set's passphrase with --passphrase"
            }
            (false, false) => "wrong key; give the one used to split",
        };
        Error::new(ErrorKind::WrongKey, message)
    }
}

impl Keys for Keyring<'_> {
    fn unlock(&self, set: &mut Lock<'_>) -> Result {
        let State { known, has_given_up } = &mut *lock(&self.state);
        let known = match known {
            Some(known) => known,
            none => none.insert(self.args.read_files(ErrorKind::WrongKey)?),
        };
        let Err(refusal) = set.open_with(known) else { return Ok(()) };
        let takes_passphrase = set.takes_passphrase()?;
        if !self.args.passphrase || !takes_passphrase || *has_given_up {
            return Err(self.explain(refusal, takes_passphrase));
        }
        let typed = self.ask_until_open(set).inspect_err(|error| {
            // Any other failure is about this set's shares.
            *has_given_up = matches!(error.kind(), ErrorKind::WrongKey | ErrorKind::InvalidInput);
        })?;
        known.push(typed);
        Ok(())
    }

    fn is_empty(&self) -> bool {
        self.args.is_empty()
    }
}

fn opens(set: &mut Lock<'_>, credential: &Credential) -> Result<bool> {
    match set.open_with(slice::from_ref(credential)) {
        Err(error) if error.kind() == ErrorKind::WrongKey => Ok(false),
        opened => opened.map(|()| true),
    }
}
