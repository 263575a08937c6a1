//! Reads one line from the terminal without showing it, and leaves the terminal as it was.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::{Mutex, Once};
use std::thread;

use rustix::termios::{
    LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr,
};
use sake_vault::internals::lock;
use signal_hook::consts::SIGTSTP;
use signal_hook::{iterator::Signals, low_level::emulate_default_handler};
use zeroize::Zeroizing;

use super::Keystrokes;
use crate::terminal::interrupt;

/// As much as a passphrase file may hold.
const MAX_KEYSTROKES: usize = 64 << 10;
const CTRL_D: u8 = 4;

/// The terminal and its usual settings, while a prompt has changed them.
static CHANGED: Mutex<Option<(File, Termios)>> = Mutex::new(None);

pub fn read(prompt: &str) -> io::Result<Keystrokes> {
    let mut terminal = File::options().read(true).write(true).open("/dev/tty")?;
    interrupt::on_second_signal(restore_terminal);
    let _registration = interrupt::on_interrupt(restore_terminal);
    restore_while_suspended();
    {
        let mut changed = lock(&CHANGED);
        let (_, usual) = changed.insert((terminal.try_clone()?, tcgetattr(&terminal)?));
        hide_typing(&terminal, usual)?;
    }
    let line = terminal.write_all(prompt.as_bytes()).and_then(|()| read_line(&mut terminal));
    restore_terminal();
    terminal.write_all(b"\n").and(line)
}

fn restore_terminal() {
    if let Some((terminal, usual)) = lock(&CHANGED).take() {
        // This fails only if the terminal is gone.
        let _ = tcsetattr(terminal, OptionalActions::Now, &usual);
    }
}

/// The terminal's own line editing is switched off too, since it cuts long lines without a word.
/// Its signals stay on, so that Ctrl-C reaches a calling script as well.
fn hide_typing(terminal: &File, usual: &Termios) -> io::Result<()> {
    let mut hidden = usual.clone();
    hidden.local_modes -= LocalModes::ECHO | LocalModes::ECHONL | LocalModes::ICANON;
    hidden.local_modes |= LocalModes::ISIG;
    hidden.special_codes[SpecialCodeIndex::VMIN] = 1;
    hidden.special_codes[SpecialCodeIndex::VTIME] = 0;
    Ok(tcsetattr(terminal, OptionalActions::Now, &hidden)?)
}

/// After Ctrl-Z the shell needs its terminal back, and after `fg` the typing must be hidden again.
fn restore_while_suspended() {
    static STARTED: Once = Once::new();
    let listen = || {
        for signal in Signals::new([SIGTSTP]).iter_mut().flat_map(Signals::forever) {
            let changed = lock(&CHANGED);
            changed
                .iter()
                .for_each(|(terminal, usual)| _ = tcsetattr(terminal, OptionalActions::Now, usual));
            let _ = emulate_default_handler(signal);
            changed.iter().for_each(|(terminal, usual)| _ = hide_typing(terminal, usual));
        }
    };
    if !interrupt::is_ignored(SIGTSTP) {
        STARTED.call_once(|| _ = thread::Builder::new().spawn(listen));
    }
}

fn read_line(terminal: &mut File) -> io::Result<Keystrokes> {
    // Large enough never to grow, which would leave a copy behind.
    let mut line = Keystrokes(Zeroizing::new(Vec::with_capacity(MAX_KEYSTROKES)));
    let mut key = Zeroizing::new([0]);
    loop {
        // A byte at a time, so that what is typed after Enter stays for whoever reads next.
        terminal.read_exact(&mut *key)?;
        match key[0] {
            b'\n' | b'\r' => return Ok(line),
            CTRL_D if line.0.is_empty() => return Err(io::ErrorKind::UnexpectedEof.into()),
            _ if line.0.len() == MAX_KEYSTROKES => {
                return Err(io::Error::other("the line is too long"));
            }
            key => line.0.push(key),
        }
    }
}
