//! The terminal's settings from before a helper program asked its questions.

use std::fs::File;

#[cfg(unix)]
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};

#[cfg(unix)]
pub struct Terminal(File, Termios);

#[cfg(unix)]
impl Terminal {
    /// `None` if this process has no terminal.
    pub fn as_it_is() -> Option<Self> {
        let file = File::open("/dev/tty").ok()?;
        let settings = tcgetattr(&file).ok()?;
        Some(Self(file, settings))
    }

    pub fn restore(&self) {
        let Self(file, usual) = self;
        // Setting them would stop a job in the background, even if nothing changes.
        if tcgetattr(file).is_ok_and(|now| now.local_modes != usual.local_modes) {
            let _ = tcsetattr(file, OptionalActions::Now, usual);
        }
    }
}

/// On Windows the shell sets the console up again by itself.
#[cfg(not(unix))]
pub struct Terminal;

#[cfg(not(unix))]
impl Terminal {
    pub fn as_it_is() -> Option<Self> {
        File::open("CONIN$").ok().map(|_| Self)
    }

    pub fn restore(&self) {}
}
