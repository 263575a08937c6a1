//! The user's end: messages and progress, the passphrase prompt, and signals such as Ctrl-C.

pub mod console;
pub mod interrupt;
mod progress;
pub mod prompt;
