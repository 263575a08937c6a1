//! A new set of shares as a [`Write`].

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, mem};

use super::new_set::{NewSet, Outgoing};
use super::{Split, Splitter};
use crate::parallel::lock;
use crate::stream::threads::{Crew, Handles, Job, Process, Ticket, helpers_worth};
use crate::stream::{Credential, Error, Fingerprint};

impl Splitter {
    /// Starts a set whose plaintext is written piecemeal. Share `i` goes to the `i`-th of the
    /// `outputs`, and any one of the `credentials` opens the set.
    ///
    /// The writer owns its outputs, because its threads go on writing between your calls. For outputs
    /// that are only borrowed, there is [`split`](Self::split).
    pub fn writer<W: Write + Send + 'static>(
        &self,
        credentials: &[Credential],
        outputs: impl IntoIterator<Item = W>,
    ) -> Result<ShareWriter<W>, Error> {
        let outputs: Vec<_> = outputs.into_iter().map(Mutex::new).collect();
        let set = NewSet::new(self, credentials, outputs.len())?;
        let fingerprint = set.fingerprint();
        let process = Process::current();
        let writing = Writing {
            crew: Crew::new(set.budget, process, outputs.len()),
            filling: set.new_stripe(),
            target: Arc::new(Target { set, outputs: Handles::new(outputs, process) }),
            process,
            len: 0,
        };
        Ok(ShareWriter { fingerprint, writing: Some(Box::new(writing)) })
    }
}

/// Splits all that is written to it into share files. [`Splitter::writer`] makes one.
///
/// ```
/// use std::io::Write;
///
/// use sake_engine::Scheme;
/// use sake_engine::stream::{Credential, Splitter};
///
/// let keys = [Credential::generate_key()?];
/// let splitter = Splitter::new(Scheme::RossakeAes, 2, 3)?;
/// let mut writer = splitter.writer(&keys, vec![Vec::new(); 3])?;
/// for row in 0..1000 {
///     writeln!(writer, "row {row:03}")?;
/// }
/// let (split, shares) = writer.finish()?;
/// assert_eq!((split.len, shares.len()), (8000, 3));
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// Only [`finish`](Self::finish) completes the set. Dropping the writer drops the outputs, once any
/// write to them that is under way has returned. What they hold then never passes for a whole file.
///
/// It gathers a stripe at a time, and so needs no `BufWriter`. An output's failure may therefore show
/// only in a later call, as an [`Error::Output`] [inside the `io::Error`](Error#inside-an-ioerror).
/// That ends the writer: it drops the outputs, and all further calls fail with [`Error::Abandoned`].
#[must_use = "the set is complete only after `finish`"]
pub struct ShareWriter<W> {
    fingerprint: Fingerprint,
    /// `None` after a failure.
    writing: Option<Box<Writing<W>>>,
}

struct Writing<W> {
    crew: Crew<Sealing<W>>,
    /// The stripe that takes the next byte. It is never full.
    filling: Outgoing,
    target: Arc<Target<W>>,
    process: Process,
    len: u64,
}

struct Target<W> {
    set: NewSet,
    outputs: Handles<Mutex<W>>,
}

/// Seals one stripe, and writes it to every output.
struct Sealing<W> {
    outgoing: Outgoing,
    target: Arc<Target<W>>,
}

impl<W: Write + Send + 'static> ShareWriter<W> {
    /// The name that the set will have.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    /// Completes the set, and gives the outputs back, flushed and in their order. It fails if any
    /// earlier call did. After an error the outputs are of no use.
    pub fn finish(self) -> Result<(Split, Vec<W>), Error> {
        let writing = self.writing.ok_or(Error::Abandoned)?;
        let split = Split { fingerprint: self.fingerprint, len: writing.len };
        Ok((split, writing.finish()?))
    }

    /// An error or a panic in `step` leaves nothing to go on with.
    fn attempt<T>(
        &mut self,
        step: impl FnOnce(&mut Writing<W>) -> Result<T, Error>,
    ) -> io::Result<T> {
        let mut writing = self.writing.take().ok_or(Error::Abandoned)?;
        let value = step(&mut writing)?;
        self.writing = Some(writing);
        Ok(value)
    }
}

impl<W: Write + Send + 'static> Write for ShareWriter<W> {
    /// Takes all of `bytes`, or fails.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|writing| writing.write(bytes))?;
        Ok(bytes.len())
    }

    /// Writes every whole stripe and flushes the outputs. The bytes after those stay in the writer,
    /// since a short stripe would end the file.
    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Writing::flush)
    }
}

impl<W> fmt::Debug for ShareWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShareWriter")
            .field("fingerprint", &self.fingerprint)
            .finish_non_exhaustive()
    }
}

impl<W: Write + Send + 'static> Writing<W> {
    fn write(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        let geometry = self.target.set.geometry();
        let helpers_before = helpers_worth(geometry, self.len);
        self.len += bytes.len() as u64;
        let helpers = helpers_worth(geometry, self.len);
        if helpers > helpers_before {
            self.process.check()?;
            self.crew.hire(helpers);
        }
        while !bytes.is_empty() {
            bytes = self.filling.stripe.append(bytes);
            if self.filling.stripe.is_full() {
                self.start_next_stripe()?;
            }
        }
        Ok(())
    }

    fn start_next_stripe(&mut self) -> Result<(), Error> {
        let next = self.filling.stripe.number + 1;
        self.submit()?;
        if (self.crew.is_full() || self.crew.has_result())
            && let Some(written) = self.crew.collect()?
        {
            self.filling = written.outgoing;
        }
        // Room was kept for a helper that could not be had.
        if self.crew.is_full() {
            self.drain()?;
        }
        self.filling.stripe.start(next);
        Ok(())
    }

    fn submit(&mut self) -> Result<(), Error> {
        // Parent and child would also encrypt different texts with one pad.
        self.process.check()?;
        let outgoing = mem::replace(&mut self.filling, self.target.set.new_stripe());
        self.crew.submit(Sealing { outgoing, target: Arc::clone(&self.target) });
        Ok(())
    }

    fn drain(&mut self) -> Result<(), Error> {
        while self.crew.collect()?.is_some() {}
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.process.check()?;
        self.drain()?;
        for (position, output) in self.target.outputs.iter().enumerate() {
            lock(output).flush().map_err(Error::output(position))?;
        }
        Ok(())
    }

    /// The stripe that is not full is the last, and brings the closing headers with it.
    fn finish(mut self) -> Result<Vec<W>, Error> {
        self.submit()?;
        self.drain()?;
        let mut target = Arc::into_inner(self.target).expect("all jobs have been collected");
        let unlock = |output: Mutex<W>| output.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(target.outputs.take().into_iter().map(unlock).collect())
    }
}

impl<W: Write + Send + 'static> Job for Sealing<W> {
    fn run(&mut self, ticket: Ticket<'_>) -> Result<(), Error> {
        let Target { set, outputs } = &*self.target;
        set.seal(&mut self.outgoing);
        for (index, output) in outputs.iter().enumerate() {
            ticket.pass(index, || set.write(index, &mut *lock(output), &self.outgoing))?;
        }
        Ok(())
    }
}
