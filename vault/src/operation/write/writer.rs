//! A new set as a [`Write`].

use std::fmt;
use std::io::{self, Write};

use sake_engine::stream::{self, Credential, Fingerprint, ShareWriter};

use super::NewSet;
use crate::report::SplitReport;
use crate::site::Draft;
use crate::{Error, Result};

/// One write takes no more, so that a long one can be cancelled.
const MAX_WRITE: usize = 4 << 20;

type Stream = ShareWriter<Box<dyn Draft>>;

/// Stores all that is written to it. [`Vault::create`](crate::Vault::create) makes one.
///
/// Nobody sees the set before [`finish`](Self::finish), and dropping the writer leaves nothing at any
/// site. It gathers a stripe at a time, and so needs no `BufWriter`. A site's failure may therefore show
/// only in a later call. It discards all that was written, and every further call repeats it.
#[must_use = "the file is stored only by `finish`"]
pub struct Writer {
    stream: Result<Stream>,
    fingerprint: Fingerprint,
    set: NewSet,
}

impl Writer {
    pub(super) fn start(set: NewSet, credentials: &[Credential]) -> Result<Self> {
        let stream = set.splitter.writer(credentials, set.create_drafts(None)?)?;
        Ok(Self { fingerprint: stream.fingerprint(), stream: Ok(stream), set })
    }

    /// The fingerprint that the set will have.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    /// Waits until every site holds its whole share durably, and then gives the shares their names.
    ///
    /// If a site fails at that last step, and at least `k` shares have their names, those stay: the
    /// error lists them, and [`is_stored`](Error::is_stored). Fewer are deleted again, and so are all
    /// if another writer has taken the name meanwhile.
    pub fn finish(self) -> Result<SplitReport> {
        let (split, drafts) = self.stream?.finish().map_err(|error| self.set.failure(error))?;
        self.set.publish(split, drafts)
    }

    fn attempt<T>(&mut self, step: impl FnOnce(&mut Stream) -> io::Result<T>) -> io::Result<T> {
        let stream = self.stream.as_mut().map_err(|error| error.clone())?;
        let done = self.set.session.check().and_then(|()| {
            step(stream).map_err(|error| match error.downcast::<stream::Error>() {
                Ok(error) => self.set.failure(error),
                Err(other) => Error::io(other),
            })
        });
        Ok(done.inspect_err(|error| self.stream = Err(error.clone()))?)
    }
}

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|stream| stream.write(&bytes[..bytes.len().min(MAX_WRITE)]))
    }

    /// Hands every whole stripe on to the sites. Only [`finish`](Self::finish) makes anything durable.
    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Stream::flush)
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("name", &self.set.name)
            .field("fingerprint", &self.fingerprint)
            .finish_non_exhaustive()
    }
}
