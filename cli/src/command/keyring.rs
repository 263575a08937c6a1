//! Keys and passphrases from files, standard input and the terminal.

use std::io::Read;
use std::path::{Path, PathBuf};

use sake_engine::stream::{Credential, Error, ShareSet, Source};
use zeroize::Zeroizing;

use crate::args::Keys;
use crate::failure::{Exit, Outcome, cannot};
use crate::local::input;
use crate::terminal::console::Console;
use crate::terminal::prompt::{self, Keystrokes};
use crate::text::shown;

/// Far more than any key or passphrase file has.
const MOST_BYTES: usize = 64 << 10;

const TRIES: usize = 3;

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

    /// For a new set, with the recipients last. A passphrase is typed twice, and an unusable
    /// credential is wrong usage.
    pub fn for_locking(
        &self,
        recipients: &[String],
        prompt: &str,
        console: &Console,
    ) -> Outcome<Vec<Credential>> {
        // By number, since what was given for one may be a secret.
        let recipient = |(text, number): (&String, usize)| {
            Credential::from_recipient(text)
                .map_err(|error| Exit::Usage.because(format!("recipient {number}: {error}")))
        };
        let recipients = recipients.iter().zip(1..).map(recipient).collect::<Outcome<Vec<_>>>()?;
        let mut credentials = self.read_files(Exit::Usage)?;
        if self.passphrase {
            let ask_for =
                |prompt| credential(&ask(prompt)?).map_err(|problem| Exit::Usage.because(problem));
            let (text, passphrase) = ask_for(prompt)?;
            if ask_for("The same again: ")?.0 != text {
                return Err(Exit::Usage
                    .because("the two passphrases differ; nothing was written, try again"));
            }
            credentials.push(passphrase);
        }
        credentials.iter().flat_map(Credential::concerns).for_each(|concern| console.warn(concern));
        credentials.extend(recipients);
        Ok(credentials)
    }

    fn read_files(&self, exit: Exit) -> Outcome<Vec<Credential>> {
        input::refuse_shared_streams(None, self.files())?;
        let from_file = |path: &PathBuf, parse: fn(&[u8]) -> Result<Credential, Error>| {
            parse(&read(path, exit)?)
                .map_err(|error| exit.because(format!("{}: {error}", shown(path))))
        };
        let keys = self.key.iter().map(|path| from_file(path, Credential::from_key_file));
        let phrases = self
            .passphrase_file
            .iter()
            .map(|path| from_file(path, Credential::from_passphrase_file));
        keys.chain(phrases).collect()
    }
}

/// The credentials for opening a set. Each is read or asked for once, and only when it is needed.
pub struct Keyring<'a> {
    args: &'a Keys,
    known: Option<Vec<Credential>>,
    /// The user could not give one set's passphrase, and is not asked again for the next.
    has_given_up: bool,
}

impl<'a> Keyring<'a> {
    pub fn new(args: &'a Keys) -> Self {
        Self { args, known: None, has_given_up: false }
    }

    /// Reads the files at once, so that a bad one stops the command and not each of many sets.
    pub fn loaded(args: &'a Keys) -> Outcome<Self> {
        Ok(Self { known: Some(args.read_files(Exit::WrongKey)?), ..Self::new(args) })
    }

    pub fn is_empty(&self) -> bool {
        self.args.is_empty()
    }

    /// Each of the credentials that opens a set, which has been unlocked.
    pub fn those_that_open(&mut self, set: &mut ShareSet<impl Source>) -> &[Credential] {
        let known = self.known.get_or_insert_default();
        if known.len() > 1 {
            let opens =
                |credential: &Credential| set.unlock(std::slice::from_ref(credential)).is_ok();
            let (fitting, others): (Vec<_>, Vec<_>) = known.drain(..).partition(opens);
            let count = fitting.len();
            known.extend(fitting.into_iter().chain(others));
            return &known[..count];
        }
        known
    }

    /// The outer error is about the credentials, and the inner one about the shares.
    pub fn unlock(
        &mut self,
        console: &Console,
        set: &mut ShareSet<impl Source>,
    ) -> Outcome<Result<(), Error>> {
        let args = self.args;
        let known = self.known.take().map_or_else(|| args.read_files(Exit::WrongKey), Ok)?;
        let known = self.known.insert(known);
        let Err(refusal) = set.unlock(known) else { return Ok(Ok(())) };
        let takes_passphrase = match set.takes_passphrase() {
            Ok(takes_passphrase) => takes_passphrase,
            Err(too_few) => return Ok(Err(too_few)),
        };
        if args.passphrase && takes_passphrase && !self.has_given_up {
            let opened = ask_until_open(console, set).inspect_err(|_| self.has_given_up = true);
            return opened.map(|opened| opened.map(|typed| known.push(typed)));
        }
        let has_passphrase = args.passphrase || !args.passphrase_file.is_empty();
        Err(Exit::WrongKey.because(match (refusal, has_passphrase, args.key.is_empty()) {
            (Error::WrongKey, true, true) if takes_passphrase => WRONG_PASSPHRASE.into(),
            (Error::WrongKey, true, true) => {
                "this set has no passphrase; give its key or identity file with --key".into()
            }
            (Error::WrongKey, false, _) if takes_passphrase => {
                "wrong key; give the one used to split, or the set's passphrase with --passphrase"
                    .into()
            }
            (Error::WrongKey, false, _) => "wrong key; give the one used to split".into(),
            (error @ Error::WrongKey, ..) => error.to_string(),
            (other, ..) => return Ok(Err(other)),
        }))
    }
}

const WRONG_PASSPHRASE: &str = "wrong passphrase; give the one used to split";

/// Returns the credential that opened the set.
fn ask_until_open(
    console: &Console,
    set: &mut ShareSet<impl Source>,
) -> Outcome<Result<Credential, Error>> {
    let mut problem = WRONG_PASSPHRASE.to_owned();
    for attempt in 0..TRIES {
        let keys = match attempt {
            0 => ask("Passphrase: ")?,
            _ => match ask(&format!(
                "Wrong passphrase{}.\nPassphrase: ",
                &problem[WRONG_PASSPHRASE.len()..]
            )) {
                Ok(keys) if !keys.0.is_empty() => keys,
                // Enter alone, or Ctrl-D, gives up.
                _ => break,
            },
        };
        let (meant, mangled) = (credential(&keys), keys.as_first_release_read());
        let differs = meant.as_ref().map_or(true, |(text, _)| *text != mangled);
        problem = WRONG_PASSPHRASE.to_owned()
            + &meant.as_ref().err().map_or(String::new(), |why| format!(" ({why})"));
        let mangled = Credential::from_passphrase(&mangled).ok().filter(|_| differs);
        let forms = [(meant.ok().map(|(_, meant)| meant), false), (mangled, true)];
        for (form, is_mangled) in forms.into_iter().filter_map(|(form, flag)| Some((form?, flag))) {
            match set.unlock(std::slice::from_ref(&form)) {
                Ok(()) if is_mangled => console.warn(
                    "this set's passphrase lacks a tab or has letters mangled that were typed, so a passphrase file with the typed text will not open it; `sake resplit --new-passphrase` gives it the typed one",
                ),
                Ok(()) => {}
                Err(Error::WrongKey) => continue,
                Err(other) => return Ok(Err(other)),
            }
            return Ok(Ok(form));
        }
    }
    Err(Exit::WrongKey.because(problem))
}

/// Goes the way of a passphrase file, so that the same text means the same in both.
fn credential(keys: &Keystrokes) -> Result<(Zeroizing<String>, Credential), String> {
    let text = keys.text()?;
    let credential =
        Credential::from_passphrase_file(text.as_bytes()).map_err(|error| error.to_string())?;
    Ok((text, credential))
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

fn ask(prompt: &str) -> Outcome<Keystrokes> {
    let refusal = |cause| {
        Exit::Usage.because(format!(
            "cannot ask for a passphrase at a terminal ({cause}); use --passphrase-file"
        ))
    };
    prompt::read(prompt).map_err(refusal)
}
