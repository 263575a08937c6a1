//! The open files behind `sake/_files.py`.

use std::io::{Read, Seek, SeekFrom, Write};
use std::mem::MaybeUninit;
use std::sync::Arc;

use pyo3::prelude::*;
use sake_vault::Observer;
use sake_vault::internals::PathWriter;

use crate::bytes::{NewBytes, zeroed};
use crate::errors::{of_stream, of_vault};
use crate::owned::Owned;
use crate::watch::Watch;

/// Ctrl-C is noticed between two pieces at the latest.
const PIECE_LEN: usize = 8 << 20;

#[pyclass(module = "sake._native")]
pub struct Reader {
    stream: Owned<sake_vault::Reader>,
    watch: Arc<Watch>,
    #[pyo3(get)]
    size: u64,
    #[pyo3(get)]
    fingerprint: String,
}

impl Reader {
    pub fn new(reader: sake_vault::Reader, watch: Arc<Watch>, may_wait: bool) -> Self {
        let size = reader.len();
        let fingerprint = reader.fingerprint().to_string();
        Self { stream: Owned::new(reader, may_wait), watch, size, fingerprint }
    }

    fn fill(&mut self, py: Python<'_>, room: &mut [MaybeUninit<u8>]) -> PyResult<()> {
        if !self.stream.may_wait {
            let reader = self.stream.get()?;
            return self.watch.run_here(py, || reader.read_exact(zeroed(room)))?.map_err(of_stream);
        }
        let mut reader = self.stream.take()?;
        let mut piece = vec![0; room.len()];
        let work = move || (reader.read_exact(&mut piece).map(|()| piece), reader);
        let (piece, reader) = self.watch.run(py, work).inspect_err(|_| self.watch.cancel())?;
        self.stream.put(reader);
        zeroed(room).copy_from_slice(&piece.map_err(of_stream)?);
        Ok(())
    }
}

#[pymethods]
impl Reader {
    /// Gives less than `size` only at the end of the file.
    fn read_at<'py>(
        &mut self,
        py: Python<'py>,
        position: u64,
        size: u64,
    ) -> PyResult<Bound<'py, PyAny>> {
        let len = size.min(self.size.saturating_sub(position));
        let mut bytes = NewBytes::new(py, len.try_into()?)?;
        self.stream.get()?.seek(SeekFrom::Start(position)).map_err(of_stream)?;
        for piece in bytes.room().chunks_mut(PIECE_LEN) {
            self.fill(py, piece)?;
        }
        Ok(bytes.finish())
    }

    /// After a fork or an interruption, the file has to be opened again.
    #[getter]
    fn is_usable(&self) -> bool {
        !self.stream.is_inherited() && !self.watch.is_cancelled()
    }
}

impl Drop for Reader {
    /// Stops what is being read ahead.
    fn drop(&mut self) {
        self.watch.cancel();
    }
}

#[pyclass(module = "sake._native")]
pub struct Writer {
    stream: Owned<PathWriter>,
    watch: Arc<Watch>,
}

impl Writer {
    pub fn new(writer: PathWriter, watch: Arc<Watch>, may_wait: bool) -> Self {
        Self { stream: Owned::new(writer, may_wait), watch }
    }

    fn write_piece(&mut self, py: Python<'_>, piece: &[u8]) -> PyResult<()> {
        if !self.stream.may_wait {
            let writer = self.stream.get()?;
            return self.watch.run_here(py, || writer.write_all(piece))?.map_err(of_stream);
        }
        let mut writer = self.stream.take()?;
        let piece = piece.to_vec();
        let (written, writer) = self.watch.run(py, move || (writer.write_all(&piece), writer))?;
        self.stream.put(writer);
        written.map_err(of_stream)
    }
}

#[pymethods]
impl Writer {
    fn write(&mut self, py: Python<'_>, data: &[u8]) -> PyResult<()> {
        data.chunks(PIECE_LEN).try_for_each(|piece| self.write_piece(py, piece))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let writer = self.stream.take()?;
        self.watch.run(py, || writer.finish())?.map_err(of_vault)
    }

    /// Unlike a drop, it waits until the sites have cleared up.
    fn discard(&mut self, py: Python<'_>) -> PyResult<()> {
        self.stream.take().map_or(Ok(()), |writer| self.watch.run(py, || drop(writer)))
    }
}
