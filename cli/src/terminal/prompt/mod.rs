//! Asks for a passphrase at the terminal.

mod keystrokes;
#[cfg(unix)]
mod tty;

pub use keystrokes::Keystrokes;
#[cfg(unix)]
pub use tty::read;

/// A Windows console delivers text and not bytes, so nothing can be in another encoding.
#[cfg(not(unix))]
pub fn read(prompt: &str) -> std::io::Result<Keystrokes> {
    rpassword::prompt_password(prompt).map(|text| Keystrokes(text.into_bytes().into()))
}
