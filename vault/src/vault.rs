//! Opening a vault. Its other calls are in `operation`, a file or a folder for each.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::fs::File;
use std::path::{self, Path};
use std::sync::{Arc, OnceLock};

use sake_engine::stream::Credential;

use crate::archive::Session;
use crate::call::{Call, Common};
use crate::config::Definition;
use crate::error::cannot;
use crate::keys::{self, KeyFile};
use crate::observer::Nobody;
use crate::site::{Owned, Pool};
use crate::text::shown;
use crate::{Error, ErrorKind, Observer, Options, Result};

/// Some sites, and the sets of shares that they hold.
///
/// | To | Call |
/// |---|---|
/// | Store a file | [`create`](Self::create), [`store`](Self::store) |
/// | Get it back | [`read`](Self::read), [`restore`](Self::restore), [`salvage`](Self::salvage) |
/// | See what is there | [`list`](Self::list), [`inspect`](Self::inspect) |
/// | Find damage | [`verify`](Self::verify), [`verify_all`](Self::verify_all) |
/// | Mend it | [`repair`](Self::repair), [`repair_all`](Self::repair_all) |
/// | Change keys or sites | [`resplit`](Self::resplit), [`resplit_all`](Self::resplit_all) |
/// | Delete | [`remove`](Self::remove), [`plan_removal`](Self::plan_removal) |
///
/// It keeps its connections from call to call, but nothing that a site has said about its files. Clones
/// are cheap, and share the connections and the limits on memory and open files. In a forked child it
/// makes connections of its own, and leaves the parent's alone. A stream that was open at the fork
/// fails in the child, and goes on in the parent.
#[derive(Clone)]
pub struct Vault {
    inner: Arc<Inner>,
    observer: Arc<dyn Observer>,
}

struct Inner {
    addresses: Arc<[OsString]>,
    definition: Option<Definition>,
    common: Arc<Common>,
    pool: Owned<Arc<Pool>>,
    /// What stands in for all this in a forked child.
    heir: OnceLock<Box<Inner>>,
}

impl Inner {
    fn new(
        addresses: Arc<[OsString]>,
        definition: Option<Definition>,
        options: Options,
        pool: Pool,
    ) -> Self {
        let common = Arc::new(Common::new(options));
        Self {
            addresses,
            definition,
            common,
            pool: Owned::new(Arc::new(pool)),
            heir: OnceLock::new(),
        }
    }

    /// A child shares no lock with its parent either, since another thread may have held it at the fork.
    fn for_this_process(&self) -> (&Arc<Common>, &Arc<Pool>) {
        if let Ok(pool) = self.pool.get() {
            return (&self.common, pool);
        }
        let heir = self.heir.get_or_init(|| {
            let options = Options { unfinished: Arc::default(), ..self.common.options.clone() };
            Box::new(Self::new(self.addresses.clone(), None, options, Pool::new()))
        });
        heir.for_this_process()
    }
}

impl Vault {
    /// Checks the addresses of the `sites`, and contacts none. A new set's share `i` goes to the `i`-th.
    ///
    /// A site is written as for the `sake` command: an existing folder, `s3://BUCKET/PREFIX`,
    /// `NAME:PREFIX` from the config file, `sftp://[USER@]HOST[:PORT]/PATH` or `rclone://REMOTE/PATH`.
    /// For reading, checking and repairing, a share file may take the place of its site. A relative
    /// path starts from the folder that is current now.
    pub fn open(sites: impl IntoIterator<Item: AsRef<OsStr>>, options: Options) -> Result<Self> {
        let addresses = sites.into_iter().map(|site| site.as_ref().into()).collect();
        Self::with_pool(addresses, None, options, Pool::new())
    }

    /// Opens `[vaults.NAME]` of the [config file](Options::config_file), with its sites and its `k`.
    pub fn named(name: &str, mut options: Options) -> Result<Self> {
        let pool = Pool::new();
        let definition = pool.config(&options)?.vault(name).map_err(Error::usage)?.clone();
        options.k = options.k.or(definition.k);
        Self::with_pool(definition.sites.clone(), Some(definition), options, pool)
    }

    pub(crate) fn with_pool(
        mut addresses: Vec<OsString>,
        definition: Option<Definition>,
        mut options: Options,
        pool: Pool,
    ) -> Result<Self> {
        options.check()?;
        if !options.keeps_relative_paths {
            anchor(&mut addresses, &mut options, &pool)?;
        }
        if addresses.is_empty() {
            return Err(Error::usage("no site was given; give at least one"));
        }
        let inner = Inner::new(addresses.into(), definition, options, pool);
        let vault = Self { inner: Arc::new(inner), observer: Arc::new(Nobody) };
        vault.call(|session| session.sites.all(&session.addresses))?;
        Ok(vault)
    }

    /// A clone whose calls and streams tell this `observer`. Make one for each piece of work that is to
    /// be followed or cancelled on its own.
    #[must_use]
    pub fn with_observer(&self, observer: Arc<dyn Observer>) -> Self {
        Self { inner: self.inner.clone(), observer }
    }

    /// Reads the keys, passphrases and recipients that the config file lists for a
    /// [named](Self::named) vault. They serve both to lock and to open. Any other vault has none.
    pub fn credentials(&self) -> Result<Vec<Credential>> {
        let Some(definition) = self.definition() else { return Ok(Vec::new()) };
        let keys = definition.keys.iter().map(|path| (KeyFile::Key, path));
        let phrases = definition.passphrase_files.iter().map(|path| (KeyFile::Passphrase, path));
        let secrets = keys
            .chain(phrases)
            .map(|(kind, path)| kind.read(path, File::open(path), ErrorKind::InvalidInput));
        secrets.chain(self.recipients()?.into_iter().map(Ok)).collect()
    }

    pub(crate) fn recipients(&self) -> Result<Vec<Credential>> {
        keys::recipients(self.definition().map_or(&[], |definition| &definition.recipients))
    }

    pub(crate) fn definition(&self) -> Option<&Definition> {
        self.inner.definition.as_ref()
    }

    /// Starts a call that outlives this function, as a stream's does.
    pub(crate) fn session(&self) -> Result<Session> {
        let (common, pool) = self.inner.for_this_process();
        let call = Call::new(common.clone(), self.observer.clone());
        call.check()?;
        Ok(Session::new(Arc::new(call), pool.clone(), self.inner.addresses.clone()))
    }

    pub(crate) fn call<T>(&self, work: impl FnOnce(&Session) -> Result<T>) -> Result<T> {
        let session = self.session()?;
        work(&session).map_err(|error| session.blame(error))
    }
}

/// Makes local paths absolute. Otherwise a change of the working folder would move the sites, even
/// between a writer's start and its end.
fn anchor(addresses: &mut [OsString], options: &mut Options, pool: &Pool) -> Result {
    let absolute = |path: &Path| {
        path::absolute(path).map_err(|cause| cannot(format!("find {}", shown(path)), &cause))
    };
    options.config_file = options.config_file.as_deref().map(absolute).transpose()?;
    // The other two are no paths, and are refused later.
    for address in addresses.iter_mut().filter(|address| !address.is_empty() && *address != "-") {
        if pool.is_local(address, options)? {
            *address = absolute(address.as_ref())?.into();
        }
    }
    Ok(())
}

impl fmt::Debug for Vault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vault")
            .field("sites", &self.inner.addresses)
            .field("options", &self.inner.common.options)
            .finish_non_exhaustive()
    }
}
