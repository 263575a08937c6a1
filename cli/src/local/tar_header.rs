//! The headers of one entry in a tar archive of GNU's format.

use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};

use tar::{Builder, EntryType, Header};

/// An archive consists of blocks of this many bytes.
pub const BLOCK: u64 = 512;

pub enum Link {
    /// To an earlier entry.
    Hard(PathBuf),
    Symbolic(PathBuf),
}

/// All that comes before the entry's contents. `None` for a socket, which no archive can hold.
pub fn headers(
    name: &Path,
    metadata: &Metadata,
    link: Option<&Link>,
) -> io::Result<Option<Vec<u8>>> {
    let mut header = Header::new_gnu();
    let mut archive = Builder::new(Vec::new());
    header.set_metadata(metadata);
    #[cfg(unix)]
    {
        use std::os::unix::fs::{FileTypeExt, MetadataExt};
        if metadata.file_type().is_socket() {
            return Ok(None);
        }
        header.set_mode(metadata.mode() & 0o7777);
        header.set_device_major(rustix::fs::major(metadata.rdev() as _))?;
        header.set_device_minor(rustix::fs::minor(metadata.rdev() as _))?;
        if metadata.mtime() < 0 {
            // GNU's form for a time before 1970, which the crate does not write.
            header
                .as_old_mut()
                .mtime
                .copy_from_slice(&i128::from(metadata.mtime()).to_be_bytes()[4..]);
        }
    }
    if let Some(link @ (Link::Hard(target) | Link::Symbolic(target))) = link {
        header.set_entry_type(if matches!(link, Link::Hard(_)) {
            EntryType::Link
        } else {
            EntryType::Symlink
        });
        header.set_size(0);
        put_text(
            &mut archive,
            &mut header.as_old_mut().linkname,
            &bytes_of(target)?,
            EntryType::GNULongLink,
        )?;
    }
    let mut name = bytes_of(if name.as_os_str().is_empty() { Path::new(".") } else { name })?;
    name.extend(metadata.is_dir().then_some(b'/'));
    put_text(&mut archive, &mut header.as_old_mut().name, &name, EntryType::GNULongName)?;
    header.set_cksum();
    archive.append(&header, io::empty())?;
    Ok(Some(std::mem::take(archive.get_mut())))
}

/// Fills a field, and puts text that is too long for it into an entry of its own. The crate's way
/// would tidy a link's target, and fails on some long names that are not UTF-8.
fn put_text(
    archive: &mut Builder<Vec<u8>>,
    field: &mut [u8],
    text: &[u8],
    kind: EntryType,
) -> io::Result<()> {
    field.iter_mut().zip(text).for_each(|(place, byte)| *place = *byte);
    if text.len() < field.len() {
        return Ok(());
    }
    const NAME: &[u8] = b"././@LongLink";
    let mut header = Header::new_gnu();
    header.as_old_mut().name[..NAME.len()].copy_from_slice(NAME);
    header.set_entry_type(kind);
    header.set_size(text.len() as u64 + 1);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_cksum();
    archive.append(&header, &[text, &[0]].concat()[..])
}

fn bytes_of(path: &Path) -> io::Result<Vec<u8>> {
    if cfg!(unix) {
        return Ok(path.as_os_str().as_encoded_bytes().into());
    }
    let text =
        path.to_str().ok_or_else(|| io::Error::other("its name is not Unicode; rename it"))?;
    Ok(text.replace('\\', "/").into())
}
