//! A scratch folder, and the processes that run in it.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{self, Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use signal_hook::consts::signal;
use sysinfo::{DiskRefreshKind, Disks};
use tempfile::TempDir;

use crate::results::machine;
use crate::size::MIB;

/// Where every tool restores its input.
pub const OUTPUT: &str = "work/output";

/// Commands name their files relative to the folder, which goes when this is dropped.
pub struct Lab {
    folder: TempDir,
    sake: PathBuf,
    interrupted: Arc<AtomicBool>,
    status: ProgressBar,
}

impl Lab {
    pub fn new(parent: &Path, sake: &Path) -> Result<Self> {
        // A signal only raises a flag, so that the run ends as an error does, and cleans up.
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [
            signal::SIGINT,
            signal::SIGTERM,
            #[cfg(unix)]
            signal::SIGHUP,
        ] {
            signal_hook::flag::register(signal, interrupted.clone())?;
        }
        let folder = scratch_folder(parent, "--folder")?;
        Ok(Lab { folder, sake: sake.into(), interrupted, status: ProgressBar::new_spinner() })
    }

    /// A second lab, on the disk that holds `parent`.
    pub fn elsewhere(&self, parent: &Path) -> Result<Self> {
        Ok(Lab {
            folder: scratch_folder(parent, "--disk")?,
            sake: self.sake.clone(),
            interrupted: self.interrupted.clone(),
            status: ProgressBar::new_spinner(),
        })
    }

    /// Tells a terminal what is being done.
    pub fn announce(&self, step: impl ToString) {
        self.status.set_message(step.to_string());
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Bytes that files may still take, in the file system and in memory.
    pub fn room(&self) -> u64 {
        #[cfg(unix)]
        if let Ok(space) = rustix::fs::statvfs(self.folder.path()) {
            return machine::usable_memory().min(space.f_bavail.saturating_mul(space.f_frsize));
        }
        machine::usable_memory()
    }

    pub fn is_in_memory(&self) -> bool {
        #[cfg(target_os = "linux")]
        if let Ok(system) = rustix::fs::statfs(self.folder.path()) {
            const TMPFS: rustix::fs::FsWord = 0x0102_1994;
            return system.f_type == TMPFS;
        }
        false
    }

    /// Its kind, such as `ext4`.
    pub fn file_system(&self) -> String {
        let disks = Disks::new_with_refreshed_list_specifics(DiskRefreshKind::nothing());
        let folder = self.folder.path().canonicalize().unwrap_or_default();
        let holders = disks.iter().filter(|disk| folder.starts_with(disk.mount_point()));
        let innermost = holders.max_by_key(|disk| disk.mount_point().as_os_str().len());
        innermost.map_or("a disk".into(), |disk| disk.file_system().to_string_lossy().into())
    }

    /// Syncs every file in `work` and its sites, and returns the nanoseconds that took. The files
    /// then leave the page cache where the system allows, so that the next reader needs the disk.
    pub fn sync_work(&self) -> Result<u64> {
        let mut files = Vec::new();
        let mut folders = vec![self.path("work")];
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder)? {
                match entry?.path() {
                    path if path.is_dir() => folders.push(path),
                    path => files.push(File::options().append(true).open(path)?),
                }
            }
        }
        let start = Instant::now();
        files.iter().try_for_each(File::sync_all)?;
        let nanos = start.elapsed().as_nanos() as u64;
        #[cfg(target_os = "linux")]
        for file in &files {
            rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed)?;
        }
        Ok(nanos)
    }

    /// Touches and frees so much of a memory file system, in a way that keeps it quick to reuse.
    ///
    /// Every few seconds a virtual machine may hand its free blocks of 2 MiB back to the host, and
    /// whichever process needs them next waits for their return. One page kept in every MiB leaves
    /// no such block, and Linux hands out these smaller pieces first.
    pub fn warm_memory(&self, bytes: u64) -> Result<()> {
        const PAGE: usize = 4096;
        let mut freed = tempfile::tempfile_in(&self.folder)?;
        let mut kept = File::create(self.path("kept"))?;
        let chunk = vec![1; MIB];
        for _ in 0..bytes / MIB as u64 {
            self.go_on()?;
            freed.write_all(&chunk[PAGE..]).context("cannot warm the memory")?;
            kept.write_all(&chunk[..PAGE]).context("cannot warm the memory")?;
        }
        Ok(())
    }

    /// The name of a file of so many random bytes, which is made on first use.
    pub fn input(&self, bytes: u64) -> Result<String> {
        let name = format!("input-{bytes}");
        if !self.path(&name).exists() {
            let mut file = File::create(self.path(&name))?;
            let mut chunk = vec![0; MIB];
            for start in (0..bytes).step_by(MIB) {
                self.go_on()?;
                fastrand::fill(&mut chunk);
                file.write_all(&chunk[..(bytes - start).min(MIB as u64) as usize])
                    .context("cannot write the input")?;
            }
            // Or the first tool's time would include writing the input back to the disk.
            file.sync_all()?;
        }
        Ok(name)
    }

    /// Empties the folder `work`, makes so many sites in it, and returns their names.
    pub fn fresh_sites(&self, count: usize) -> Result<Vec<String>> {
        if self.path("work").exists() {
            fs::remove_dir_all(self.path("work"))?;
        }
        fs::create_dir(self.path("work"))?;
        let sites: Vec<_> = (1..=count).map(|number| format!("work/{number}")).collect();
        sites.iter().try_for_each(|site| fs::create_dir(self.path(site)))?;
        Ok(sites)
    }

    /// `args` are split at spaces.
    pub fn command(&self, program: impl AsRef<OsStr>, args: &str) -> Command {
        let mut command = Command::new(program);
        command.args(args.split_whitespace()).current_dir(&self.folder);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn sake(&self, args: &str) -> Command {
        self.command(&self.sake, args)
    }

    pub fn split(&self, input: &str, k: usize, sites: &[String]) -> Command {
        self.sake(&format!("split {input} {} -k {k} --name set --key key", sites.join(" ")))
    }

    pub fn join(&self, sites: &[String], output: &str) -> Command {
        self.sake(&format!("join {} --name set --key key -o {output}", sites.join(" ")))
    }

    pub fn spawn(&self, command: &mut Command) -> Result<Child> {
        self.go_on()?;
        command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))
    }

    /// Waits for the command to succeed, and returns what it printed.
    pub fn finish(&self, command: &Command, child: Child) -> Result<String> {
        let Output { status, stdout, stderr } = child.wait_with_output()?;
        self.go_on()?;
        let words: Vec<_> = command.get_args().map(OsStr::to_string_lossy).collect();
        ensure!(
            status.success(),
            "`{} {}` failed ({status}): {}",
            command.get_program().display(),
            words.join(" "),
            String::from_utf8_lossy(&stderr).trim()
        );
        Ok(String::from_utf8_lossy(&stdout).into())
    }

    pub fn run(&self, mut command: Command) -> Result<String> {
        let child = self.spawn(&mut command)?;
        self.finish(&command, child)
    }

    /// Nanoseconds from start to exit.
    pub fn time(&self, command: Command) -> Result<u64> {
        let start = Instant::now();
        self.run(command)?;
        Ok(start.elapsed().as_nanos() as u64)
    }

    /// Fails unless the file `output` equals the file `input`, and then removes it.
    pub fn check(&self, job: &str, output: &str, input: &str) -> Result<()> {
        let file = File::open(self.path(output)).with_context(|| format!("{job} wrote nothing"))?;
        ensure!(are_equal(file, File::open(self.path(input))?)?, "{job} gave wrong bytes");
        Ok(fs::remove_file(self.path(output))?)
    }

    fn go_on(&self) -> Result<()> {
        ensure!(!self.interrupted.load(Relaxed), "interrupted; no results were saved");
        Ok(())
    }
}

fn scratch_folder(parent: &Path, flag: &str) -> Result<TempDir> {
    path::absolute(parent)
        .and_then(|parent| TempDir::with_prefix_in("sake-bench-", parent))
        .with_context(|| {
            format!("cannot write to {} (choose another with {flag})", parent.display())
        })
}

impl Drop for Lab {
    fn drop(&mut self) {
        self.status.finish_and_clear();
    }
}

pub fn are_equal(one: impl Read, other: impl Read) -> io::Result<bool> {
    const CHUNK: usize = MIB / 4;
    let mut one = BufReader::with_capacity(CHUNK, one);
    let mut other = BufReader::with_capacity(CHUNK, other);
    loop {
        let (these, those) = (one.fill_buf()?, other.fill_buf()?);
        let len = these.len().min(those.len());
        if len == 0 || these[..len] != those[..len] {
            return Ok(these.is_empty() && those.is_empty());
        }
        one.consume(len);
        other.consume(len);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_missing_or_added_byte_is_a_difference() {
        let bytes = vec![7; MIB];
        let equals = |other: &[u8]| are_equal(bytes[..5].chain(&bytes[5..]), other).unwrap();
        assert!(equals(&bytes));
        assert!(!equals(&bytes[1..]));
        assert!(!equals(&[&bytes[1..], &[8]].concat()));
        assert!(!equals(&[&bytes[..], &[7]].concat()));
    }
}
