//! Files on this machine: the input of a split, and the output of a join or a key.

mod extract;
pub mod input;
pub mod output;
mod tar_header;

use std::io::{self, PipeReader, PipeWriter};

use sake_vault::internals::widen_pipe;

/// Carries plaintext from one thread to another, and so never touches a disk.
pub fn pipe() -> io::Result<(PipeReader, PipeWriter)> {
    let (reader, writer) = io::pipe()?;
    widen_pipe(&writer);
    Ok((reader, writer))
}

/// Lets every share of a large set stay open, where the system allows that.
pub fn raise_limit_on_open_files() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        const PLENTY: u64 = 4096;
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        let wanted = maximum.unwrap_or(PLENTY).min(PLENTY);
        if current.is_some_and(|current| current < wanted) {
            let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
        }
    }
}
