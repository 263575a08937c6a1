//! A call together with its sites.

use std::ffi::OsString;
use std::ops::Deref;
use std::sync::Arc;

use crate::call::Call;
use crate::site::{Pool, Sites};

/// What every piece of work needs. The call ends when this is dropped.
pub struct Session {
    pub call: Arc<Call>,
    pub sites: Sites,
    /// The vault's sites or share files, as they were given.
    pub addresses: Arc<[OsString]>,
}

impl Session {
    pub fn new(call: Arc<Call>, pool: Arc<Pool>, addresses: Arc<[OsString]>) -> Self {
        Self { sites: Sites::new(call.clone(), pool), call, addresses }
    }
}

impl Deref for Session {
    type Target = Call;

    fn deref(&self) -> &Call {
        &self.call
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.call.end();
    }
}
