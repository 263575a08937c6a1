//! What to do next, in the command's terms: `wording` for the library's messages, and whole `commands`.

pub mod commands;
mod wording;

pub use self::wording::wording;
