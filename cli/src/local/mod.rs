//! Files on this machine: the input of a split, and the output of a join or a key.

pub mod archive;
pub mod dir;
pub mod extract;
pub mod input;
pub mod output;
pub mod problem;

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
