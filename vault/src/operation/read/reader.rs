//! A stored file as a [`Read`] and [`Seek`].

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};

use sake_engine::stream::{self, Credential, Fingerprint, ShareReader};

use super::{Retrieval, Unlocked};
use crate::archive::Opened;
use crate::report::JoinReport;
use crate::{Error, ErrorKind, Query, Result, Vault};

/// Reads a stored file from any place. [`Vault::read`] makes one.
///
/// Every byte is authenticated before it is given out. Seeking fetches nothing. A read fetches the stripe
/// that holds its first byte, and reading on within that fetches nothing, so it needs no `BufReader`.
/// It fetches ahead only for a caller who reads straight on.
///
/// It keeps to the set that it opened, whatever else gets that name. A failed or cancelled read leaves the
/// position where it was, and the next one asks all sites afresh. For that it holds a copy of the
/// credentials until it is dropped.
pub struct Reader {
    /// `None` after a failure.
    stream: Option<Box<Stream>>,
    vault: Vault,
    query: Query,
    credentials: Vec<Credential>,
    fingerprint: Fingerprint,
    len: u64,
    position: u64,
}

struct Stream {
    reader: ShareReader<Opened>,
    retrieval: Retrieval,
    /// How many faults the shares had when the observer was last told of them.
    faults_told: Option<usize>,
}

impl Stream {
    fn open(mut unlocked: Unlocked) -> Result<Box<Self>> {
        unlocked.file_len()?;
        let Unlocked { set, retrieval, .. } = unlocked;
        let mut stream = Self { reader: set.into_reader()?, retrieval, faults_told: None };
        stream.warn_of_news();
        Ok(Box::new(stream))
    }

    fn warn_of_news(&mut self) {
        let faults = self.reader.reports().map(|report| report.faults.len()).sum();
        if self.faults_told.replace(faults) != Some(faults) {
            self.retrieval.warn_of_findings(&self.reader);
        }
    }

    fn read_at(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.seek(SeekFrom::Start(position))?;
        self.reader.read(buffer)
    }
}

impl Reader {
    pub(super) fn open(vault: &Vault, unlocked: Unlocked) -> Result<Self> {
        let query = unlocked.retrieval.query.clone();
        let credentials = unlocked.credentials.clone();
        let stream = Stream::open(unlocked)?;
        Ok(Self {
            vault: vault.clone(),
            query,
            credentials,
            fingerprint: stream.reader.fingerprint(),
            len: stream.reader.len(),
            position: 0,
            stream: Some(stream),
        })
    }

    /// The file's authenticated length.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether the file has no bytes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The set that it reads.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    pub(super) fn read_at(&mut self, position: u64, buffer: &mut [u8]) -> Result<usize> {
        self.position = position;
        if buffer.is_empty() || position >= self.len {
            return Ok(0);
        }
        self.fetch(buffer).inspect(|&len| self.position += len as u64)
    }

    /// The damage that the reads have come across.
    pub(super) fn report(&self, bytes: u64) -> JoinReport {
        let states = |stream: &Stream| stream.retrieval.candidates.states(&stream.reader);
        let shares = self.stream.as_deref().map(states).unwrap_or_default();
        JoinReport { fingerprint: self.fingerprint, bytes, shares, lost: None }
    }

    fn fetch(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut stream = match self.stream.take() {
            Some(stream) => stream,
            None => {
                let retrieval = Retrieval::start(&self.vault, self.query.clone())?;
                self.resume(retrieval.unlock(&&self.credentials)?)?
            }
        };
        loop {
            stream.retrieval.session.check()?;
            let error = match stream.read_at(self.position, buffer) {
                Ok(len) => {
                    stream.warn_of_news();
                    self.stream = Some(stream);
                    return Ok(len);
                }
                Err(error) => error.downcast::<stream::Error>().map_err(Error::io)?,
            };
            let Stream { reader, retrieval, .. } = *stream;
            let credentials = self.credentials.clone();
            let mut unlocked = Unlocked { set: reader.into_set(), credentials, retrieval };
            unlocked.recover_from(error)?;
            stream = self.resume(unlocked)?;
        }
    }

    fn resume(&self, unlocked: Unlocked) -> Result<Box<Stream>> {
        let stream = Stream::open(unlocked)?;
        if stream.reader.len() != self.len {
            let message = "the file's length changed while it was read, so someone who once opened this set has rewritten shares; verify it with the key";
            return Err(Error::new(ErrorKind::Damaged, message));
        }
        Ok(stream)
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.read_at(self.position, buffer)?)
    }
}

impl Seek for Reader {
    /// As with a file, the position may lie beyond the end, where reads give nothing.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| {
            Error::usage("cannot seek before the start of the file or past 2^64; check the offset")
        })?;
        Ok(self.position)
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("fingerprint", &self.fingerprint)
            .field("len", &self.len)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
