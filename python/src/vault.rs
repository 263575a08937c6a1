//! A named vault's paths, for `sake/_filesystem.py`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use pyo3::prelude::*;
use sake_vault::internals::{self, Advice, Facts, Paths};
use sake_vault::{Credential, Error, ErrorKind, Keys, Lock};

use crate::errors::{Class, of_lookup, of_vault};
use crate::owned::Owned;
use crate::streams::{Reader, Writer};
use crate::watch::Watch;

#[pyclass(module = "sake._native")]
pub struct Vault(Owned<sake_vault::Vault>);

/// A file in a listing. `Facts` are its size, its time in seconds and its fingerprint.
#[derive(IntoPyObject)]
enum Described {
    Facts(u64, f64, String),
    Unreadable(PyErr),
}

/// Reads the vault's key files only when a set is to be opened, so a listing works without them.
#[derive(Clone, Copy)]
struct KeysOf<'a>(&'a sake_vault::Vault);

impl KeysOf<'_> {
    fn read(self) -> sake_vault::Result<Vec<Credential>> {
        let message = "the vault has no key; add `keys = [\"FILE\"]` to it in the config file";
        let credentials = Some(self.0.credentials()?).filter(|all| !all.is_empty());
        credentials.ok_or_else(|| Error::new(ErrorKind::WrongKey, message))
    }
}

impl Keys for KeysOf<'_> {
    fn unlock(&self, lock: &mut Lock<'_>) -> sake_vault::Result<()> {
        lock.open_with(&self.read()?)
    }
}

/// One call, which has the vault without keeping other threads from it.
struct Call {
    vault: sake_vault::Vault,
    watch: Arc<Watch>,
    may_wait: bool,
}

impl Call {
    fn start(vault: &Bound<'_, Vault>) -> PyResult<Self> {
        let owned = &mut vault.try_borrow_mut()?.0;
        let watch = Watch::new();
        let vault = owned.get()?.with_observer(watch.clone());
        Ok(Self { vault, watch, may_wait: owned.may_wait })
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Paths, KeysOf<'_>) -> T + Send + 'static,
    ) -> PyResult<T> {
        let paths = Paths(self.vault.clone());
        self.watch.run(py, move || work(&paths, KeysOf(&paths.0)))
    }
}

#[pymethods]
impl Vault {
    #[new]
    fn new(
        name: &str,
        config_file: Option<PathBuf>,
        retry_for: Option<f64>,
        part_size: Option<u64>,
    ) -> PyResult<Self> {
        let mut options = internals::options(advise, Arc::default());
        if let Some(file) = config_file {
            options = options.config_file(file);
        }
        if let Some(seconds) = retry_for {
            let refusal = |_| Class::Invalid.error("retry_for must be a number of seconds, from 0");
            options = options.retry_for(Duration::try_from_secs_f64(seconds).map_err(refusal)?);
        }
        if let Some(bytes) = part_size {
            options = options.part_size(bytes);
        }
        let vault = sake_vault::Vault::named(name, options).map_err(of_vault)?;
        let may_wait = internals::folders(&vault).map_err(of_vault)?.contains(&None);
        Ok(Self(Owned::new(vault, may_wait)))
    }

    fn read(this: &Bound<'_, Self>, path: String) -> PyResult<Reader> {
        let call = Call::start(this)?;
        let reader = call.run(this.py(), move |paths, keys| paths.read(&path, keys))?;
        Ok(Reader::new(reader.map_err(of_lookup)?, call.watch, call.may_wait))
    }

    fn create(this: &Bound<'_, Self>, path: String) -> PyResult<Writer> {
        let call = Call::start(this)?;
        let writer = call.run(this.py(), move |paths, keys| paths.create(&path, &keys.read()?))?;
        Ok(Writer::new(writer.map_err(of_vault)?, call.watch, call.may_wait))
    }

    fn remove(this: &Bound<'_, Self>, path: String) -> PyResult<()> {
        Call::start(this)?.run(this.py(), move |paths, _| paths.remove(&path))?.map_err(of_lookup)
    }

    fn files(
        this: &Bound<'_, Self>,
        path: String,
        facts_depth: Option<usize>,
    ) -> PyResult<Vec<(String, Option<Described>)>> {
        let files = Call::start(this)?
            .run(this.py(), move |paths, keys| paths.list(&path, facts_depth, keys))?;
        let describe = |facts| match facts {
            Ok(Facts { fingerprint, len, modified }) => {
                let seconds = modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64();
                Described::Facts(len, seconds, fingerprint.to_string())
            }
            Err(error) => Described::Unreadable(of_vault(error)),
        };
        let files = files.map_err(of_vault)?.into_iter();
        Ok(files.map(|(file, facts)| (file, facts.map(describe))).collect())
    }
}

fn advise(advice: Advice<'_>) -> String {
    match advice {
        Advice::ChooseK { n } => format!(
            "without a k all {n} shares are needed, so losing any one site loses the data; give the vault a `k` in the config file"
        ),
        Advice::FinishSet { .. } => "Write it again, or finish it with `sake repair`.".into(),
        Advice::Salvage => "`sake join --salvage` restores the rest".into(),
        Advice::LargerParts => "raise the storage option `part_size`".into(),
        Advice::RetryFor => "which the storage option `retry_for` sets".into(),
        Advice::ConfigFile => "a file given by $SAKE_CONFIG".into(),
        other => internals::for_programs(other),
    }
}
