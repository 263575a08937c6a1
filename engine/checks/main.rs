//! Makes the engine's calls for valgrind or Miri to watch. `docs/constant-time.md` says what that shows.
//!
//! Usage: `checks secrets|memory BACKEND...`, or with `--plant FAULT` in place of the back ends.
//! `scripts/check-valgrind` and `scripts/check-miri` run it.

mod files;
mod panics;
mod planted;
mod records;
mod schemes;
mod watch;

use std::env;

use sake_engine::{Backend, valgrind};

fn main() {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (mode, backends) = arguments.split_first().expect("give a mode and back ends");
    watch::require_a_tool();
    match mode.as_str() {
        "secrets" => valgrind::start_marking_secrets(),
        "memory" => {}
        _ => panic!("the mode is `secrets` or `memory`"),
    }
    if let [flag, fault] = backends
        && flag == "--plant"
    {
        return planted::run(fault);
    }
    assert!(!backends.is_empty(), "give the back ends to check");
    panics::hide_planted_ones();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for name in backends {
        let backend: Backend = name.parse().unwrap();
        assert!(backend.is_available(), "{backend} cannot run here");
        let parts = [
            ("schemes", schemes::check as fn(Backend)),
            ("records", records::check),
            ("share files", files::check),
            ("panics", panics::check),
        ];
        for (part, check) in parts {
            pool.install(|| check(backend));
            println!("{mode}: went through {part} on {backend}");
        }
    }
}
