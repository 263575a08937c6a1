//! The end of what a helper program has written to its standard error.

use std::io::{self, Read};
use std::process::ChildStderr;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use crate::parallel::lock;

const MAX_LEN: usize = 4000;

#[derive(Default)]
pub struct LastWords {
    /// And whether the program has finished talking.
    heard: Mutex<(Vec<u8>, bool)>,
    has_news: Condvar,
}

impl LastWords {
    /// A thread keeps reading, so that the program never gets stuck in a full pipe.
    pub fn of(mut errors: ChildStderr) -> io::Result<Arc<Self>> {
        let words = Arc::new(Self::default());
        let listener = words.clone();
        thread::Builder::new().spawn(move || {
            let mut buffer = [0; MAX_LEN / 2];
            while let Ok(len @ 1..) = errors.read(&mut buffer) {
                let (bytes, _) = &mut *lock(&listener.heard);
                bytes.extend(&buffer[..len]);
                bytes.drain(..bytes.len().saturating_sub(MAX_LEN));
                listener.has_news.notify_all();
            }
            lock(&listener.heard).1 = true;
            listener.has_news.notify_all();
        })?;
        Ok(words)
    }

    /// Waits up to `time` for the program to say what is `awaited`, or to finish talking.
    pub fn wait(&self, time: Duration, awaited: impl Fn(&str) -> bool) {
        let goes_on = |(bytes, has_finished): &mut (Vec<u8>, bool)| {
            !*has_finished && !awaited(&String::from_utf8_lossy(bytes))
        };
        let waited = self.has_news.wait_timeout_while(lock(&self.heard), time, goes_on);
        drop(waited.unwrap_or_else(PoisonError::into_inner));
    }

    pub fn has_finished(&self) -> bool {
        lock(&self.heard).1
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&lock(&self.heard).0).into_owned()
    }

    /// The last `count` lines that are not blank, as one.
    pub fn last_lines(&self, count: usize) -> String {
        let text = self.text();
        let lines = Vec::from_iter(text.lines().map(str::trim).filter(|line| !line.is_empty()));
        lines[lines.len().saturating_sub(count)..].join(" ")
    }
}
