//! Asks for a passphrase at the terminal.

mod keystrokes;
#[cfg(unix)]
mod tty;

pub use keystrokes::Keystrokes;
#[cfg(unix)]
use tty::read as read_line;

pub fn read(prompt: &str) -> std::io::Result<Keystrokes> {
    super::progress::without_bars(|| read_line(prompt))
}

/// A Windows console delivers text and not bytes, so nothing can be in another encoding.
#[cfg(not(unix))]
fn read_line(prompt: &str) -> std::io::Result<Keystrokes> {
    rpassword::prompt_password(prompt).map(|text| Keystrokes(text.into_bytes().into()))
}
