//! Cleans up unfinished work on Ctrl-C and the other signals that end a process.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::sync::{Arc, LazyLock, Once, RwLockReadGuard};

pub use sake_vault::internals::unfinished::Registration;
use sake_vault::internals::unfinished::Unfinished;

#[cfg(unix)]
pub use self::system::{is_ignored, on_second_signal};

/// The clean-ups of the vault's drafts and of the command's own. They run only after [`listen`].
pub fn unfinished() -> &'static Arc<Unfinished> {
    static UNFINISHED: LazyLock<Arc<Unfinished>> = LazyLock::new(Arc::default);
    &UNFINISHED
}

pub fn on_interrupt(cleanup: impl FnOnce() + Send + 'static) -> Registration {
    listen();
    unfinished().register(cleanup)
}

/// Makes a first signal wait while the guard lives, so that an output is published whole.
pub fn postpone() -> RwLockReadGuard<'static, ()> {
    listen();
    unfinished().postpone()
}

/// Not done at start-up, since a command that only reads has nothing to clean up.
pub fn listen() {
    static STARTED: Once = Once::new();
    STARTED.call_once(system::listen);
}
