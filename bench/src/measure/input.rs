//! A user's file as the plaintext.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

/// A file whose bytes are the plaintext.
pub struct Input {
    path: PathBuf,
    pub len: usize,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let metadata = path.metadata().with_context(|| format!("cannot read the input {name}"))?;
        ensure!(metadata.is_file(), "the input {name} is not a regular file");
        ensure!(metadata.len() > 0, "the input {name} is empty, so there is nothing to measure");
        Ok(Input {
            path: path.to_owned(),
            len: usize::try_from(metadata.len()).unwrap_or(usize::MAX),
        })
    }

    /// Without its folder, which results that get published should not give away.
    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(super) fn fill(&self, plaintext: &mut [u8]) -> Result<()> {
        let mut filled = self.len.min(plaintext.len());
        File::open(&self.path)
            .and_then(|mut file| file.read_exact(&mut plaintext[..filled]))
            .with_context(|| format!("cannot read the input {}", self.path.display()))?;
        while filled < plaintext.len() {
            let more = filled.min(plaintext.len() - filled);
            plaintext.copy_within(..more, filled);
            filled += more;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::Arena;

    #[test]
    fn an_input_is_cut_or_repeated_to_size() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "abc").unwrap();
        let input = Input::open(file.path()).unwrap();
        for expected in ["ab", "abc", "abcabcabcabca"] {
            let mut arena = Arena::new(expected.len(), 1, Some(&input)).unwrap();
            assert_eq!(arena.buffers(expected.len(), 1).plaintext, expected.as_bytes());
        }
    }
}
