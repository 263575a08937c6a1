//! Runs `RCLONE_PASSWORD_COMMAND` in rclone's place, once for all sites.
//!
//! Each rclone would run it again, and in the background, where a question at the terminal stops both.

use std::fs::File;
use std::io::{self, Read};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::time::{Duration, Instant};
use std::{env, thread};

use zeroize::Zeroizing;

use super::environment::{self, PASSWORD, PASSWORD_COMMAND};
use crate::call::Call;
use crate::parallel::lock;
use crate::site::remote::{Kind, LastWords, Pace, TICK, Terminal, Trouble, cannot_run};
use crate::site::sftp::Asked;

/// How long the command may take when nobody can be asked.
const PATIENCE: Duration = Duration::from_secs(30);
const MAX_LEN: usize = 1 << 16;
const TERMINAL: &str = if cfg!(unix) { "/dev/tty" } else { "CONIN$" };

type Secret = Arc<Zeroizing<String>>;

/// The password of rclone's config.
pub struct Password {
    /// Its lock is the turn to ask, which ssh takes too.
    turn: Arc<Asked>,
    known: Mutex<Known>,
}

enum Known {
    Nothing,
    /// `None` if the config is not encrypted.
    Answer(Option<Secret>),
    /// It holds for that call, or each of its sites would ask again.
    Failure(Weak<Call>, Trouble),
}

impl Password {
    pub fn new(turn: Arc<Asked>) -> Self {
        Self { turn, known: Known::Nothing.into() }
    }

    /// `None` if there is no command, or no need for it.
    pub fn get(&self, call: &Arc<Call>) -> Result<Option<Secret>, Trouble> {
        let words = words_in(&env::var(PASSWORD_COMMAND).unwrap_or_default());
        let Some((program, arguments)) = words.split_first() else { return Ok(None) };
        let mut known = lock(&self.known);
        match &*known {
            Known::Answer(password) => return Ok(password.clone()),
            Known::Failure(of, trouble) if of.as_ptr() == Arc::as_ptr(call) => {
                return Err(trouble.clone());
            }
            _ => {}
        }
        let answer = self.find(Command::new(program).args(arguments), call);
        *known = match answer.clone() {
            Ok(password) => Known::Answer(password),
            Err(trouble) => Known::Failure(Arc::downgrade(call), trouble),
        };
        answer
    }

    fn find(&self, command: &mut Command, call: &Arc<Call>) -> Result<Option<Secret>, Trouble> {
        if opens_config("")? {
            return Ok(None);
        }
        let _turn = lock(&self.turn);
        let password = run(command, call)?;
        match opens_config(&password)? {
            true => Ok(Some(password)),
            false => Err(failure("gave a password with which rclone cannot read its config")),
        }
    }
}

fn opens_config(password: &str) -> Result<bool, Trouble> {
    let mut rclone = environment::rclone();
    rclone.args(["listremotes", "--ask-password=false"]).env(PASSWORD, password);
    let output = rclone.stdin(Stdio::null()).output();
    Ok(output.map_err(|cause| cannot_run("rclone", &cause))?.status.success())
}

fn failure(what: &str) -> Trouble {
    Kind::Refused.because(format!(
        "{PASSWORD_COMMAND} {what}; check that command, or set {PASSWORD} instead"
    ))
}

/// What the `command` prints, without the line's end.
fn run(command: &mut Command, call: &Arc<Call>) -> Result<Secret, Trouble> {
    let cannot_start = |cause: io::Error| failure(&format!("cannot be run: {cause}"));
    let terminal = Terminal::as_it_is().filter(|_| call.options().ssh_may_ask).map(Arc::new);
    let patience = if terminal.is_some() { Duration::MAX } else { PATIENCE };
    match terminal {
        // Our own input may be the file that is being split.
        Some(_) => command.stdin(File::open(TERMINAL).map_err(cannot_start)?),
        None => command.stdin(Stdio::null()).stderr(Stdio::piped()),
    };
    let mut child = command.stdout(Stdio::piped()).spawn().map_err(cannot_start)?;
    let last_words = child.stderr.take().and_then(|errors| LastWords::of(errors).ok());
    let child = Arc::new(Mutex::new(child));
    let end = {
        let child = child.clone();
        move || {
            let mut child = lock(&child);
            let _ = child.kill().and_then(|()| child.wait());
            terminal.inspect(|terminal| terminal.restore());
        }
    };
    let _on_interrupt = call.options().unfinished.register(end.clone());
    let printed = output_of(&child, &Pace::of(call.clone()), patience);
    end();
    let Some(printed) = printed? else {
        last_words.as_ref().inspect(|words| words.wait(TICK, |_| false));
        let words = last_words.map(|words| words.last_lines(2)).unwrap_or_default();
        return Err(failure(format!("failed: {words}").trim_end_matches([':', ' '])));
    };
    Ok(Arc::new(Zeroizing::new(printed.trim_matches(['\r', '\n']).into())))
}

/// `None` if the `child` fails.
fn output_of(
    child: &Mutex<Child>,
    pace: &Pace,
    patience: Duration,
) -> Result<Option<Zeroizing<String>>, Trouble> {
    let lost = |cause: io::Error| failure(&format!("cannot be read: {cause}"));
    let output = lock(child).stdout.take().expect("it was piped");
    let (sender, printed) = mpsc::channel();
    let read = move || {
        // It never grows, and so leaves no copy behind.
        let mut text = Zeroizing::new(String::with_capacity(2 * MAX_LEN));
        let _ = sender.send(output.take(MAX_LEN as u64).read_to_string(&mut text).map(|_| text));
    };
    thread::Builder::new().spawn(read).map_err(lost)?;
    let start = Instant::now();
    while start.elapsed() < patience {
        pace.check()?;
        let status = lock(child).try_wait().map_err(lost)?;
        match status.map(|status| status.success()) {
            Some(false) => return Ok(None),
            Some(true) => {
                if let Ok(text) = printed.recv_timeout(TICK) {
                    return text.map(Some).map_err(lost);
                }
            }
            None => thread::sleep(TICK / 10),
        }
    }
    Err(failure("gave no answer, and there is no terminal to ask at"))
}

/// As rclone reads it: spaces part the words except within `"`, and there `""` is one quote.
fn words_in(text: &str) -> Vec<String> {
    let mut words = Vec::from_iter((!text.is_empty()).then(String::new));
    let mut is_quoted = false;
    let mut letters = text.trim_end_matches(['\r', '\n']).chars().peekable();
    while let Some(letter) = letters.next() {
        match letter {
            '"' if !is_quoted || letters.next_if_eq(&'"').is_none() => is_quoted = !is_quoted,
            ' ' if !is_quoted => words.push(String::new()),
            _ => words.last_mut().expect("the text is not empty").push(letter),
        }
    }
    words
}
