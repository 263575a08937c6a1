//! Unpacks a tar archive into a folder that gets its name only when the archive is whole.
//!
//! The archive is not trusted, since anyone with a recipient can make a set. The `tar` crate keeps
//! every entry inside the folder, also where it goes through a link, and here nothing is replaced.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, PipeWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use sake_vault::internals::draft::{folder_of, sync_folder, temporary_name, unless_unsupported};
use sake_vault::internals::windows;
use tar::{Archive, Entry};
use walkdir::WalkDir;

use crate::terminal::interrupt::{self, Registration};
use crate::text::{listed, shown};

/// The bits that would make a program run as whoever unpacked it.
const SET_ID: u32 = 0o6000;

/// Dropping it leaves nothing behind.
pub struct Extraction {
    path: PathBuf,
    draft: PathBuf,
    /// The archive's way to the thread that unpacks it, until that has ended.
    unpacker: Option<(PipeWriter, JoinHandle<io::Result<Unpacked>>)>,
    _on_interrupt: Registration,
}

#[derive(Default)]
struct Unpacked {
    /// Each folder's mode and time. They are set last, since filling a folder needs the one and changes the other.
    folders: Vec<(PathBuf, u32, Option<SystemTime>)>,
    left_out: Vec<String>,
    without_set_id: Vec<String>,
}

impl Extraction {
    pub fn start(path: &Path) -> io::Result<Self> {
        let mut extraction = {
            let _until_registered = interrupt::postpone();
            let parent = folder_of(path).canonicalize()?;
            let mut builder = temporary_name();
            #[cfg(unix)]
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
            let draft = builder.disable_cleanup(true).tempdir_in(parent)?.keep();
            let leftover = draft.clone();
            let _on_interrupt = interrupt::on_interrupt(move || discard(&leftover));
            Self { path: path.into(), draft, unpacker: None, _on_interrupt }
        };
        let (reader, writer) = super::pipe()?;
        let draft = extraction.draft.clone();
        let thread = thread::Builder::new().spawn(move || unpack(reader, &draft))?;
        extraction.unpacker = Some((writer, thread));
        Ok(extraction)
    }

    /// Gives the folder its name. Returns warnings of what could not be restored as it was.
    pub fn commit(mut self) -> io::Result<Vec<String>> {
        let Unpacked { mut folders, left_out, without_set_id } = self.wait()?;
        folders.sort();
        for (folder, mode, modified) in folders.iter().rev() {
            if let Some(modified) = modified.filter(|_| cfg!(unix)) {
                File::open(folder)?.set_modified(modified)?;
            }
            set_mode(folder, *mode)?;
        }
        sync_all_in(&self.draft)?;
        let _whole = interrupt::postpone();
        if self.path.symlink_metadata().is_ok() {
            return Err(io::Error::other("it has appeared meanwhile, and was kept"));
        }
        fs::rename(&self.draft, &self.path)?;
        sync_folder(folder_of(&self.path))?;
        let warnings = [
            ("these devices or FIFOs were left out", left_out),
            ("these files lost their set-user-ID or set-group-ID bit", without_set_id),
        ];
        let warnings = warnings.into_iter().filter(|(_, names)| !names.is_empty());
        Ok(warnings
            .map(|(what, names)| {
                format!("{what}, which `sake join -o - | tar xp` restores: {}", listed(names, 10))
            })
            .collect())
    }

    fn wait(&mut self) -> io::Result<Unpacked> {
        let (writer, thread) = self.unpacker.take().ok_or(io::ErrorKind::BrokenPipe)?;
        drop(writer);
        thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause))
    }
}

impl Write for Extraction {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (writer, _) = self.unpacker.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        match writer.write(bytes) {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => self.wait().and(Err(cause)),
            written => written,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Extraction {
    fn drop(&mut self) {
        let _ = self.wait();
        discard(&self.draft);
    }
}

fn unpack(archive: impl Read, root: &Path) -> io::Result<Unpacked> {
    const NO_ARCHIVE: &str = "the set is not a whole tar archive; restore it as a file with -o";
    let mut archive = BufReader::with_capacity(1 << 18, archive);
    if archive.fill_buf()?.is_empty() {
        return Err(io::Error::other(NO_ARCHIVE));
    }
    let mut archive = Archive::new(archive);
    archive.set_overwrite(false);
    archive.set_preserve_permissions(true);
    archive.set_mask(SET_ID);
    // Reading on after an archive's end mark means that no data is dropped without a word.
    archive.set_ignore_zeros(true);
    let mut unpacked = Unpacked::default();
    for entry in archive.entries()? {
        let mut entry = entry.map_err(|_| io::Error::other(NO_ARCHIVE))?;
        let name = entry.path()?.into_owned();
        unpacked.add(&mut entry, &name, root).map_err(|error| {
            let cause = crate::text::root_cause(&error);
            io::Error::other(format!(
                "{} cannot be unpacked: {cause}; restore the archive as a file with -o",
                shown(&name)
            ))
        })?;
    }
    Ok(unpacked)
}

impl Unpacked {
    fn add(
        &mut self,
        entry: &mut Entry<'_, impl Read>,
        name: &Path,
        root: &Path,
    ) -> io::Result<()> {
        let kind = entry.header().entry_type();
        let mode = entry.header().mode().unwrap_or(0o700);
        if kind.is_character_special()
            || kind.is_block_special()
            || kind.is_fifo() && !cfg!(target_os = "linux")
        {
            self.left_out.push(shown(name));
            return Ok(());
        }
        if let Some(objection) = windows::objection_to_path(name) {
            return Err(io::Error::other(objection));
        }
        if !entry.unpack_in(root)? {
            return Err(io::Error::other("its name leads out of the folder"));
        }
        // As the crate does, this takes an absolute name for a relative one.
        let parts =
            name.components().filter(|part| matches!(part, std::path::Component::Normal(_)));
        let path = root.join(PathBuf::from_iter(parts));
        let modified = entry.header().mtime().ok().and_then(|seconds| time_of(seconds as i64));
        if kind.is_dir() {
            set_mode(&path, 0o700)?;
            self.folders.push((path, mode, modified));
        } else if kind.is_fifo() {
            // The crate has made an empty file of it.
            #[cfg(target_os = "linux")]
            {
                use rustix::fs::{CWD, Mode, mkfifoat};
                fs::remove_file(&path)?;
                mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR)?;
                let fifo = File::options().read(true).write(true).open(&path)?;
                modified.map_or(Ok(()), |modified| fifo.set_modified(modified))?;
                set_mode(&path, mode & !SET_ID)?;
            }
        } else if mode & SET_ID != 0 {
            self.without_set_id.push(shown(name));
        }
        Ok(())
    }
}

fn time_of(seconds: i64) -> Option<SystemTime> {
    let epoch = SystemTime::UNIX_EPOCH;
    let distance = Duration::from_secs(seconds.unsigned_abs());
    if seconds < 0 { epoch.checked_sub(distance) } else { epoch.checked_add(distance) }
}

#[cfg(unix)]
fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(mode & 0o7777))
}

#[cfg(not(unix))]
fn set_mode(_: &Path, _: u32) -> io::Result<()> {
    Ok(())
}

/// One call for the whole file system is far quicker than one for each file.
#[cfg(target_os = "linux")]
fn sync_all_in(folder: &Path) -> io::Result<()> {
    let folder = File::open(folder).or_else(|_| File::open(folder_of(folder)))?;
    unless_unsupported(rustix::fs::syncfs(folder).map_err(io::Error::from))
}

#[cfg(not(target_os = "linux"))]
fn sync_all_in(folder: &Path) -> io::Result<()> {
    let files =
        WalkDir::new(folder).into_iter().flatten().filter(|entry| entry.file_type().is_file());
    let mut opened =
        files.flat_map(|file| File::options().read(true).write(cfg!(windows)).open(file.path()));
    opened.try_for_each(|file| unless_unsupported(file.sync_all()))
}

/// A signal can come while entries are still being added, and some folders may be read-only by now.
fn discard(draft: &Path) {
    const TRIES: usize = 100;
    for _ in 0..TRIES {
        if fs::remove_dir_all(draft).is_ok() || !draft.exists() {
            return;
        }
        let folders =
            WalkDir::new(draft).into_iter().flatten().filter(|entry| entry.file_type().is_dir());
        folders.for_each(|folder| _ = set_mode(folder.path(), 0o700));
    }
}
