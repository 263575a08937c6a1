//! Writes small files on several threads, since creating them is what an extraction waits for.
//!
//! A batch holds files of one folder: threads that work in different folders do not wait for each other.

use std::fs::File;
use std::io::Write;
use std::mem;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::{self, Scope};

use super::attributes::Stamp;
use super::notes::{Fault, Notes};
use crate::failure::Result;
use crate::local::archive::Attributes;
use crate::local::dir::{self, Dir};
use crate::terminal::interrupt;

const BATCH_BYTES: usize = 4 << 20;
const BATCH_FILES: usize = 2048;
/// With three batches each, they take about 100 MiB at most.
const MAX_HELPERS: usize = 7;

pub struct Crew<'a> {
    notes: &'a Notes<'a>,
    helpers: Vec<Helper>,
    batch: Batch,
    /// Emptied batches, whose memory is used again.
    spare: Vec<Batch>,
}

struct Helper {
    jobs: SyncSender<Batch>,
    results: Receiver<(Batch, Result)>,
    /// How many batches it has not given back.
    busy: usize,
}

#[derive(Default)]
struct Batch {
    folder: Option<Arc<Dir>>,
    /// Each with its path, and the end of its part of the `contents`.
    files: Vec<(Vec<u8>, Attributes, usize)>,
    contents: Vec<u8>,
}

impl<'a> Crew<'a> {
    /// The caller is one of the `threads`, and does all the work if no other can be had.
    pub fn start(scope: &'a Scope<'a, '_>, notes: &'a Notes<'a>, threads: usize) -> Self {
        let hire = |_| {
            let (jobs, queue) = mpsc::sync_channel::<Batch>(2);
            let (report, results) = mpsc::channel();
            let serve = move || {
                for mut batch in queue {
                    let written = batch.write(notes);
                    let _ = report.send((batch, written));
                }
            };
            thread::Builder::new().spawn_scoped(scope, serve).ok()?;
            Some(Helper { jobs, results, busy: 0 })
        };
        let wanted = if dir::has_handles_to_spare() { MAX_HELPERS.min(threads - 1) } else { 0 };
        let helpers = (0..wanted).map_while(hire).collect();
        Self { notes, helpers, batch: Batch::default(), spare: Vec::new() }
    }

    /// Queues a file of the `folder`.
    pub fn add(
        &mut self,
        folder: &Arc<Dir>,
        path: &[u8],
        attributes: &Attributes,
        contents: &[u8],
    ) -> Result {
        let Batch { folder: present, files, contents: bytes } = &self.batch;
        let is_full = files.len() == BATCH_FILES || bytes.len() + contents.len() > BATCH_BYTES;
        if is_full || present.as_ref().is_some_and(|present| !Arc::ptr_eq(present, folder)) {
            self.hand_over()?;
        }
        let batch = &mut self.batch;
        batch.folder.get_or_insert_with(|| folder.clone());
        batch.contents.extend_from_slice(contents);
        batch.files.push((path.into(), attributes.clone(), batch.contents.len()));
        Ok(())
    }

    /// Returns when all that was queued is written.
    pub fn wait(&mut self) -> Result {
        self.batch.write(self.notes)?;
        self.collect(|results| results.recv().ok())
    }

    fn hand_over(&mut self) -> Result {
        self.collect(|results| results.try_recv().ok())?;
        let mut batch = mem::replace(&mut self.batch, self.spare.pop().unwrap_or_default());
        self.helpers.sort_by_key(|helper| helper.busy);
        if let Some(idlest) = self.helpers.first_mut() {
            match idlest.jobs.try_send(batch) {
                Ok(()) => {
                    idlest.busy += 1;
                    return Ok(());
                }
                Err(TrySendError::Full(back) | TrySendError::Disconnected(back)) => batch = back,
            }
        }
        batch.write(self.notes)?;
        self.spare.push(batch);
        Ok(())
    }

    /// A helper that has panicked gives nothing back, and its scope passes the panic on.
    fn collect(
        &mut self,
        receive: impl Fn(&Receiver<(Batch, Result)>) -> Option<(Batch, Result)>,
    ) -> Result {
        for helper in &mut self.helpers {
            while helper.busy > 0
                && let Some((batch, written)) = receive(&helper.results)
            {
                helper.busy -= 1;
                self.spare.push(batch);
                written?;
            }
        }
        Ok(())
    }
}

impl Batch {
    /// Leaves it empty.
    fn write(&mut self, notes: &Notes) -> Result {
        let Some(folder) = self.folder.take() else { return Ok(()) };
        let _not_while_cleaning_up = interrupt::postpone();
        let mut start = 0;
        for (path, attributes, end) in self.files.drain(..) {
            let contents = &self.contents[mem::replace(&mut start, end)..end];
            let stamp = Stamp { path: &path, attributes: &attributes, notes };
            notes.judge(
                &path,
                write_file(&folder, &stamp, |mut file| Ok(file.write_all(contents)?)),
            )?;
        }
        self.contents.clear();
        Ok(())
    }
}

/// Creates a file, and leaves none if it cannot be filled.
pub fn write_file(
    folder: &Dir,
    stamp: &Stamp,
    fill: impl FnOnce(&File) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let name = dir::split_last(stamp.path).1;
    let file =
        stamp.create_file(folder, name).map_err(|cause| Fault::of_creating(folder, name, cause))?;
    let filled = fill(&file).and_then(|()| Ok(stamp.apply(&file)?));
    drop(file);
    filled.inspect_err(|_| _ = folder.remove_file(name))
}
