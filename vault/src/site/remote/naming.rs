//! Gives a share its name at a site that renames files, as SFTP servers and rclone do.
//!
//! Nothing is ever renamed over a file. rclone does that by deleting the file first, even where it
//! offers a "POSIX rename", and no client can tell which servers are like it.

use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::{Kind, Link, Trouble};
use crate::local::draft::Existing;
use crate::local::unfinished::Registration;
use crate::parallel::lock;
use crate::site::share_name;

const MAX_NAME_LEN: usize = 255;
/// How the name of a replaced share ends if no share number is free for it.
const REPLACED: &str = ".replaced.sake";
/// Sending a share up to this long costs less than finding out first whether it can be named.
const NOT_WORTH_A_TRIAL: u64 = 1 << 20;

/// The files of a site's folder, by their names. Each method is a single try.
pub trait Files: Send + Sync + 'static {
    fn link(&self) -> &Link;

    /// `None` if nothing has this name.
    fn size_of(&self, name: &str) -> Result<Option<u64>, Trouble>;

    /// Makes a file of no account.
    fn touch(&self, name: &str) -> Result<(), Trouble>;

    /// To a name that was free a moment ago.
    fn rename(&self, from: &str, to: &str) -> Result<(), Trouble>;

    /// That the file is gone already is no error.
    fn remove(&self, name: &str) -> Result<(), Trouble>;

    /// Whether an unfinished file is gone. It takes a few seconds at most, and asks the user nothing.
    fn clean_up(&self, name: &str) -> bool;
}

/// The name as such a site takes it.
pub fn checked_name(file: &OsStr) -> io::Result<&str> {
    match file.to_str() {
        Some(name) if name.len() <= MAX_NAME_LEN => Ok(name),
        Some(name) => Err(io::Error::other(format!(
            "it is too long: {} bytes with its suffix, where {MAX_NAME_LEN} fit",
            name.len()
        ))),
        None => Err(io::Error::other("this kind of site needs a name in UTF-8")),
    }
}

/// Whether a listing's entry is a file's name, and leads nowhere else.
pub fn is_plain_name(name: &str) -> bool {
    !["", ".", ".."].contains(&name) && !name.contains(['/', '\0'])
}

fn exists(files: &impl Files, name: &str) -> Result<bool, Trouble> {
    Ok(files.link().ask(|| files.size_of(name))?.is_some())
}

/// OpenSSH's server refuses to replace a file. For others, the look just before has to do.
pub fn rename_if_free(files: &impl Files, from: &str, to: &str) -> Result<(), Trouble> {
    rename_unless(files, from, to, || Ok(files.size_of(to)?.is_some()))
}

fn rename_unless(
    files: &impl Files,
    from: &str,
    to: &str,
    is_taken: impl Fn() -> Result<bool, Trouble>,
) -> Result<(), Trouble> {
    let mut was_sent = false;
    let renamed = files.link().retry(|| {
        if is_taken()? {
            return Err(Trouble::name_is_taken());
        }
        files.link().note_answer();
        was_sent = true;
        files.rename(from, to)
    });
    let Some(trouble) = renamed.clone().err().filter(|_| was_sent) else { return renamed };
    // The rename may have been done, and only its answer lost.
    match exists(files, to).and_then(|is_there| Ok((is_there, exists(files, from)?))) {
        Ok((true, false)) => Ok(()),
        Ok((false, _)) => Err(trouble),
        _ => Err(trouble.and(format!("{to} may exist all the same, which `sake list` will show"))),
    }
}

/// A share under a name that nobody looks for. Dropping it removes the file, and so does a signal.
pub struct Hidden<F: Files> {
    file: Arc<HiddenFile<F>>,
    /// The trial's file could not be deleted, so the share is to take it over.
    pub exists_already: bool,
    _on_interrupt: Registration,
}

struct HiddenFile<F> {
    files: Arc<F>,
    /// `None` while the site can have nothing of it.
    name: Mutex<Option<String>>,
    /// It has been published or discarded.
    is_settled: AtomicBool,
}

impl<F: Files> Hidden<F> {
    /// For a share of at most `max_len` bytes. Fails now if the site would refuse to name it later.
    pub fn new(files: &Arc<F>, max_len: Option<u64>) -> Result<Self, Trouble> {
        let file = HiddenFile { files: files.clone(), name: None.into(), is_settled: false.into() };
        let file = Arc::new(file);
        let interrupted = file.clone();
        let unfinished = &files.link().call.options().unfinished;
        let _on_interrupt = unfinished.register(move || interrupted.discard());
        let mut hidden = Self { file, exists_already: false, _on_interrupt };
        if max_len.is_none_or(|len| len > NOT_WORTH_A_TRIAL) {
            files.link().once_for_the_site(|| hidden.try_renaming())?;
        }
        Ok(hidden)
    }

    fn try_renaming(&mut self) -> Result<(), Trouble> {
        let files = &*self.file.files.clone();
        files.link().ask(|| files.touch(&self.new_name()?))?;
        let second = draft_name();
        // A random name is free.
        if let Err(trouble) = rename_unless(files, &self.name()?, &second, || Ok(false)) {
            files.clean_up(&second);
            return Err(trouble.and("a trial rename failed, and a share gets its name by one"));
        }
        *lock(&self.file.name) = Some(second.clone());
        match files.link().ask(|| files.remove(&second)) {
            Ok(()) => *lock(&self.file.name) = None,
            Err(trouble) if trouble.kind == Kind::Refused => self.exists_already = true,
            Err(trouble) => return Err(trouble),
        }
        Ok(())
    }

    pub fn name(&self) -> Result<String, Trouble> {
        let name = lock(&self.file.name).clone();
        name.filter(|_| !self.file.is_settled.load(Relaxed)).ok_or_else(interrupted)
    }

    /// The name to write the share to from its first byte. A try that broke off may still hold its own.
    pub fn start_afresh(&mut self) -> Result<String, Trouble> {
        if std::mem::take(&mut self.exists_already) { self.name() } else { self.new_name() }
    }

    fn new_name(&self) -> Result<String, Trouble> {
        let HiddenFile { files, name, .. } = &*self.file;
        if let Ok(earlier) = self.name() {
            match files.remove(&earlier) {
                Err(trouble) if trouble.kind == Kind::Refused => self.file.warn_of(&earlier),
                removed => removed?,
            }
        }
        *lock(name) = Some(draft_name());
        self.name()
    }

    /// Fails unless the site shows all `len` bytes, and nothing under the name that `must_be_free`.
    pub fn check(&self, len: u64, must_be_free: Option<&str>) -> Result<(), Trouble> {
        let files = &*self.file.files;
        let name = self.name()?;
        if files.link().ask(|| files.size_of(&name))? != Some(len) {
            return Err(Kind::Refused
                .because("the site did not keep all that was written; check that it has room"));
        }
        match must_be_free {
            Some(name) if exists(files, name)? => Err(Trouble::name_is_taken()),
            _ => Ok(()),
        }
    }

    pub fn publish(&self, name: &str, existing: Existing) -> Result<(), Trouble> {
        match existing {
            Existing::Keep => rename_if_free(&*self.file.files, &self.name()?, name)?,
            Existing::Replace => self.replace(name)?,
        }
        self.file.is_settled.store(true, Relaxed);
        Ok(())
    }

    /// The old share steps aside, and is deleted only when the new one has its name.
    fn replace(&self, name: &str) -> Result<(), Trouble> {
        let files = &*self.file.files;
        let draft = self.name()?;
        let aside = name_aside(files, name)?;
        let stepped_aside = rename_if_free(files, name, &aside);
        if stepped_aside.is_err() && exists(files, name).unwrap_or(true) {
            return stepped_aside.map_err(|trouble| self.after_failure(trouble, name, &aside));
        }
        if let Err(trouble) = rename_if_free(files, &draft, name) {
            let _ = rename_if_free(files, &aside, name);
            return Err(self.after_failure(trouble, name, &aside));
        }
        if let Err(trouble) = files.link().ask(|| files.remove(&aside)) {
            files.link().call.warn_of_leftover(format!(
                "the replaced share is left as {aside} at {}, and is safe to delete: {trouble}",
                files.link().label()
            ));
        }
        Ok(())
    }

    /// Says where the old share is. Unless that is certain, the new one stays too.
    fn after_failure(&self, trouble: Trouble, name: &str, aside: &str) -> Trouble {
        let is_there = |name| exists(&*self.file.files, name).unwrap_or(false);
        if is_there(aside) {
            return trouble.and(format!("the old share is kept as {aside}, where it still counts"));
        }
        if is_there(name) {
            return trouble;
        }
        let draft = self.name().unwrap_or_default();
        self.file.is_settled.store(true, Relaxed);
        trouble.and(format!(
            "if the site has neither {name} nor {aside}, rename {draft} there, which is the new share"
        ))
    }
}

/// Where a share of the set `name` steps aside to: high share numbers, which every command finds.
pub fn names_aside(name: &OsStr) -> impl Iterator<Item = OsString> {
    (245..255).rev().map(move |index| share_name::of(name, index))
}

/// Whether a replaced share of the set `name` may be called so.
pub fn is_aside(file: &OsStr, name: &OsStr) -> bool {
    names_aside(name).any(|aside| aside == file)
        || file.to_str().is_some_and(|file| file.starts_with(".sake-") && file.ends_with(REPLACED))
}

fn name_aside(files: &impl Files, name: &str) -> Result<String, Trouble> {
    let set = share_name::name_in(name.as_ref()).and_then(|set| set.to_str()).unwrap_or(name);
    let names = names_aside(set.as_ref()).filter_map(|aside| aside.into_string().ok());
    for aside in names.filter(|aside| aside.len() <= MAX_NAME_LEN) {
        if !exists(files, &aside)? {
            return Ok(aside);
        }
    }
    // `list` and the commands on all sets still find this.
    Ok(format!("{}{REPLACED}", draft_name()))
}

fn draft_name() -> String {
    let random: String = std::iter::repeat_with(random_letter).take(12).collect();
    format!(".sake-{random}.partial")
}

/// A forked child goes on with its parent's generator, and must not come to the same names.
fn random_letter() -> char {
    fastrand::Rng::with_seed(fastrand::u64(..) ^ u64::from(std::process::id())).alphanumeric()
}

fn interrupted() -> Trouble {
    Kind::Refused.because("it was interrupted")
}

impl<F: Files> Drop for Hidden<F> {
    fn drop(&mut self) {
        self.file.discard();
    }
}

impl<F: Files> HiddenFile<F> {
    fn discard(&self) {
        if self.is_settled.swap(true, Relaxed) {
            return;
        }
        let name = lock(&self.name).clone();
        name.filter(|name| !self.files.clean_up(name)).inspect(|name| self.warn_of(name));
    }

    fn warn_of(&self, name: &str) {
        let link = self.files.link();
        link.call.warn_of_leftover(format!(
            "the unfinished file {name} may be left at {}; it is safe to delete",
            link.label()
        ));
    }
}
