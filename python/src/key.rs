//! `sake.Key`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use pyo3::types::PyString;
use sake_engine::stream::Credential;
use sake_vault::internals::{draft, shown};
use zeroize::Zeroizing;

use crate::bytes::frozen;
use crate::errors::{Class, of_engine};

/// Far more than any key file has.
const MAX_FILE_LEN: usize = 64 << 10;

/// The secret of a key file, as `sake keygen` writes it. It never prints, and cannot be pickled.
#[pyclass(frozen, module = "sake")]
pub struct Key {
    pub for_records: sake_engine::Key,
    file: Zeroizing<Vec<u8>>,
}

#[pymethods]
impl Key {
    /// Draws a new key from the operating system's generator.
    #[staticmethod]
    fn generate() -> PyResult<Self> {
        let key = Credential::generate_key().map_err(|error| Class::Failed.error(error))?;
        let text = key.to_key_file().unwrap_or_default();
        Self::of_file(text.as_bytes()).map_err(of_engine)
    }

    /// Reads a key file.
    #[staticmethod]
    fn load(py: Python<'_>, path: &Bound<'_, PyAny>) -> PyResult<Self> {
        let path = file_path(path)?;
        // Large enough never to grow, which would leave a copy behind.
        let mut contents = Zeroizing::new(Vec::with_capacity(2 * MAX_FILE_LEN));
        let read = || File::open(&path)?.take(MAX_FILE_LEN as u64).read_to_end(&mut contents);
        py.detach(read).map_err(|cause| cannot("read", &path, &cause))?;
        let refusal = |error| Class::Invalid.error(format!("{}: {error}", shown(&path)));
        Self::of_file(&contents).map_err(refusal)
    }

    /// Takes the contents of a key file, as from a store of secrets.
    #[staticmethod]
    fn parse(text: &Bound<'_, PyAny>) -> PyResult<Self> {
        let key = match text.cast::<PyString>() {
            Ok(text) => {
                Self::of_file(Zeroizing::new(text.to_string_lossy().into_owned()).as_bytes())
            }
            Err(_) => Self::of_file(frozen(text, "a key that is no str")?.as_bytes()),
        };
        key.map_err(of_engine)
    }

    /// Writes a key file that only its owner can read. It never replaces a file.
    fn save(&self, py: Python<'_>, path: &Bound<'_, PyAny>) -> PyResult<()> {
        let path = file_path(path)?;
        let write = || {
            let mut file =
                draft::FileDraft::create(&path, &Default::default(), &Default::default())?;
            file.write_all(&self.file)?;
            file.sync()?;
            file.publish(draft::Existing::Keep)
        };
        py.detach(write).map_err(|cause| cannot("write", &path, &cause))
    }

    fn __repr__(&self) -> &'static str {
        "<sake.Key>"
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(not_picklable())
    }
}

impl Key {
    fn of_file(contents: &[u8]) -> Result<Self, sake_engine::Error> {
        let for_records = sake_engine::Key::from_key_file(contents)?;
        Ok(Self { for_records, file: Zeroizing::new(contents.to_vec()) })
    }
}

pub fn not_picklable() -> PyErr {
    Class::WrongType.error("a key is never pickled; load it in the process that needs it")
}

/// Refuses a key that was given in place of its file, since messages repeat the path.
fn file_path(path: &Bound<'_, PyAny>) -> PyResult<PathBuf> {
    let path: PathBuf = (path.extract())
        .map_err(|_| Class::WrongType.error("the path must be a str or an os.PathLike"))?;
    let text = Zeroizing::new(path.to_string_lossy().to_ascii_uppercase());
    match text.contains("SAKE-KEY-1-") || text.contains("AGE-SECRET-KEY-") {
        true => Err(Class::Invalid.error("that is a key, not a path; give it to Key.parse")),
        false => Ok(path),
    }
}

fn cannot(verb: &str, path: &Path, cause: &io::Error) -> PyErr {
    Class::of_file(cause).error(format!("cannot {verb} {}: {cause}; check the path", shown(path)))
}
