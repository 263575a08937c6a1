//! The connection to a site's server, made again whenever it has ended.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Duration;

use super::address::Login;
use super::connection::Connection;
use super::ssh::{Manner, Ssh};
use crate::parallel::lock;
use crate::site::remote::{Kind, Link, Pace, Terminal, Trouble};

/// Long enough to touch a security key.
const GREETING_SILENCE: Duration = Duration::from_secs(30);

/// The connections that the user had to be asked for, which all sites of their login share. Its lock
/// is the turn to ask, since two programs must not do that at once.
pub type Asked = Mutex<BTreeMap<Login, Weak<Connection>>>;

pub struct Line {
    pub ssh: Ssh,
    present: Mutex<Option<Arc<Connection>>>,
    /// A connection has gone silent. If it went through a `ControlMaster`, so would the next.
    avoids_master: AtomicBool,
    asked: Arc<Asked>,
}

impl Line {
    pub fn new(login: Login, asked: Arc<Asked>) -> Self {
        Self { ssh: Ssh::new(login), present: None.into(), avoids_master: false.into(), asked }
    }

    /// The present connection, without waiting for one that is being made.
    pub fn at_hand(&self) -> Option<Arc<Connection>> {
        self.present.try_lock().ok()?.clone().filter(|connection| connection.is_open())
    }

    /// A call keeps its `refusal`, or the user would be asked for a password again for every file.
    pub fn connection(
        &self,
        link: &Link,
        refusal: &OnceLock<Trouble>,
    ) -> Result<Arc<Connection>, Trouble> {
        let mut present = lock(&self.present);
        if let Some(connection) = present.as_ref().filter(|connection| connection.is_open()) {
            return Ok(connection.clone());
        }
        if let Some(refusal) = refusal.get() {
            return Err(refusal.clone());
        }
        // Another thread may have found the site dead while this one waited for its turn.
        link.admit()?;
        present.take().inspect(|ended| self.learn_from(&ended.why_it_ended()));
        let opened = self.connect(link).inspect_err(|trouble| self.learn_from(trouble));
        opened.as_ref().err().filter(|trouble| !trouble.may_pass()).inspect(|&trouble| {
            refusal.get_or_init(|| trouble.clone());
        });
        Ok(present.insert(opened?).clone())
    }

    fn learn_from(&self, trouble: &Trouble) {
        self.avoids_master.fetch_or(trouble.kind == Kind::Silent, Relaxed);
    }

    /// First without questions, so that all sites can connect at once and within a time limit.
    fn connect(&self, link: &Link) -> Result<Arc<Connection>, Trouble> {
        match self.connect_quietly(link.pace()) {
            Err(trouble) if trouble.kind != Kind::NeedsTheUser => Err(trouble),
            Err(_) if link.call.options().ssh_may_ask => self.connect_with_questions(link),
            // The master may be the only way in, and be back by now.
            Err(_) if self.avoids_master.swap(false, Relaxed) => self.connect_quietly(link.pace()),
            opened => opened,
        }
    }

    pub fn connect_quietly(&self, pace: &Pace) -> Result<Arc<Connection>, Trouble> {
        let connection = Connection::start(self.ssh.command(self.manner(false)))?;
        connection.greet(GREETING_SILENCE, pace)
    }

    fn connect_with_questions(&self, link: &Link) -> Result<Arc<Connection>, Trouble> {
        let mut asked = lock(&self.asked);
        let earlier = asked.get(&self.ssh.login).and_then(Weak::upgrade);
        if let Some(connection) = earlier.filter(|connection| connection.is_open()) {
            return Ok(connection);
        }
        // ssh hides what is typed while it asks, and cannot undo that if it is killed.
        let terminal = Terminal::as_it_is().map(Arc::new);
        let ending = Arc::new(OnceLock::<Box<dyn Fn() + Send + Sync>>::new());
        let restore = {
            let (terminal, ending) = (terminal.clone(), ending.clone());
            move || {
                ending.get().inspect(|end| end());
                terminal.inspect(|terminal| terminal.restore());
            }
        };
        let _on_interrupt = link.call.options().unfinished.register(restore.clone());
        let connection = Connection::start(self.ssh.command(self.manner(true)))?;
        ending.get_or_init(|| Box::new(connection.ending()));

        // Without a terminal, only a program that answers by itself is waited for.
        let patience = if terminal.is_some() { Duration::MAX } else { GREETING_SILENCE };
        let greeted = connection.greet(patience, &Pace::of(link.call.clone()));
        let connection = greeted.inspect_err(|_| restore()).map_err(|trouble| match trouble.kind {
            Kind::Silent => Kind::NeedsTheUser.because(
                "ssh needs an answer, and SSH_ASKPASS gave none; run this at a terminal, or give ssh a key",
            ),
            _ => trouble,
        })?;
        asked.insert(self.ssh.login.clone(), Arc::downgrade(&connection));
        Ok(connection)
    }

    fn manner(&self, may_ask: bool) -> Manner {
        Manner { may_ask, avoids_master: self.avoids_master.load(Relaxed) }
    }
}
