//! The console events that end a process on Windows.

use std::sync::mpsc;
use std::{io, process, thread};

use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};

/// What Windows itself reports for a process that Ctrl-C ended, and what batch files look for.
const STATUS_CONTROL_C_EXIT: i32 = 0xC000_013A_u32 as i32;

pub fn listen() {
    let (is_ready, ready) = mpsc::channel::<()>();
    let _ = thread::Builder::new().spawn(move || {
        tokio::runtime::Builder::new_current_thread().build()?.block_on(await_events(is_ready))
    });
    let _ = ready.recv();
}

/// When its window is closed, Windows gives a process five seconds, and tokio makes it wait them out.
async fn await_events(is_ready: mpsc::Sender<()>) -> io::Result<()> {
    let (mut c, mut pause, mut close, mut shutdown) =
        (ctrl_c()?, ctrl_break()?, ctrl_close()?, ctrl_shutdown()?);
    drop(is_ready);
    let mut next = async || {
        tokio::select! {
            _ = c.recv() => {}
            _ = pause.recv() => {}
            _ = close.recv() => {}
            _ = shutdown.recv() => {}
        }
    };
    next().await;
    let end = || super::unfinished().clean_up_and(|| process::exit(STATUS_CONTROL_C_EXIT));
    if thread::Builder::new().spawn(end).is_err() {
        end();
    }
    // A second one does not wait for the clean-ups.
    next().await;
    process::exit(STATUS_CONTROL_C_EXIT)
}
