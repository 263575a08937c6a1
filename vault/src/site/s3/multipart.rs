//! The parts of an upload, which nobody sees until it is completed.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Once};
use std::time::Duration;

use md5::{Digest, Md5};
use object_store::PutPayload;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::client::Client;
use crate::local::unfinished::Registration;
use crate::site::remote::{Kind, Room, Trouble};

const ABORT_TIME: Duration = Duration::from_secs(5);
const ABORT_TRIES: usize = 3;

/// Dropping it aborts the upload.
pub struct Multipart {
    pending: Arc<Pending>,
    in_flight: JoinSet<Result<(usize, Stored), Trouble>>,
    stored: BTreeMap<usize, Stored>,
    _on_interrupt: Registration,
}

struct Stored {
    etag: String,
    md5: [u8; 16],
}

/// What the store holds until it is completed or aborted.
struct Pending {
    client: Arc<Client>,
    key: String,
    id: String,
    label: String,
    stopping: watch::Sender<bool>,
    settled: Once,
}

impl Multipart {
    pub fn start(client: &Arc<Client>, key: &str, label: &str) -> Result<Self, Trouble> {
        let unfinished = &client.link.call.options().unfinished;
        client.link.retry(|| {
            let _until_registered = unfinished.postpone();
            let pending = Arc::new(Pending {
                id: client.wait(client.start_upload(key))?,
                client: client.clone(),
                key: key.into(),
                label: label.into(),
                stopping: watch::Sender::new(false),
                settled: Once::new(),
            });
            let interrupted = pending.clone();
            let _on_interrupt = unfinished.register(move || interrupted.abort_or_warn());
            Ok(Self { pending, in_flight: JoinSet::new(), stored: BTreeMap::new(), _on_interrupt })
        })
    }

    pub fn in_flight(&self) -> usize {
        self.in_flight.len()
    }

    /// The parts that were sent so far.
    pub fn count(&self) -> usize {
        self.stored.len() + self.in_flight.len()
    }

    pub fn send(&mut self, part: PutPayload, room: Option<Room>) {
        let pending = self.pending.clone();
        let number = self.count() + 1;
        let put = async move {
            let _room = room;
            let Pending { client, key, id, stopping, .. } = &*pending;
            let mut stopping = stopping.subscribe();
            let body = client.body(part);
            tokio::select! {
                biased;
                _ = stopping.wait_for(|&stopping| stopping) => Err(Kind::Refused.because("it was interrupted")),
                etag = client.retry(|| client.put_part(key, id, number, &body)) => Ok((number, Stored { etag: etag?, md5: body.md5 })),
            }
        };
        self.in_flight.spawn_on(put, self.pending.client.bucket.runtime.handle());
    }

    /// Takes in the parts that are done, and waits until at most `max_left` are under way.
    pub fn collect(&mut self, max_left: usize) -> io::Result<()> {
        while let Some(done) = match self.in_flight.len() > max_left {
            true => self.pending.client.wait(self.in_flight.join_next()),
            false => self.in_flight.try_join_next(),
        } {
            self.stored.extend([done??]);
        }
        Ok(())
    }

    /// One try, for when all parts are stored.
    pub async fn complete(&self, only_if_absent: bool) -> Result<(), Trouble> {
        let Pending { client, key, id, settled, .. } = &*self.pending;
        let etags: Vec<&str> = self.stored.values().map(|part| &*part.etag).collect();
        client.complete(key, id, &etags, only_if_absent).await?;
        settled.call_once(|| {});
        Ok(())
    }

    /// What S3 makes the finished object's ETag, unless it encrypts with a key of the user's.
    pub fn etag(&self) -> String {
        let md5 = self.stored.values().fold(Md5::new(), |md5, part| md5.chain_update(part.md5));
        format!("{}-{}", hex::encode(md5.finalize()), self.stored.len())
    }

    /// For an upload whose object is there. That may also be another run's work, and this one still open.
    pub fn abort_if_open(&self) {
        self.pending.settled.call_once(|| _ = self.pending.abort());
    }
}

impl Drop for Multipart {
    fn drop(&mut self) {
        self.pending.abort_or_warn();
    }
}

impl Pending {
    fn abort(&self) -> bool {
        self.stopping.send_replace(true);
        let abort = async {
            // A part that lands after the abort might be kept.
            self.stopping.closed().await;
            for _ in 0..ABORT_TRIES {
                match self.client.delete(&self.key, Some(("uploadId", &self.id))).await {
                    Err(trouble) if trouble.may_pass() => tokio::time::sleep(ABORT_TIME / 10).await,
                    answer => return answer.is_ok(),
                }
            }
            false
        };
        self.client.wait(async { timeout(ABORT_TIME, abort).await }).unwrap_or(false)
    }

    fn abort_or_warn(&self) {
        self.settled.call_once(|| {
            if !self.abort() {
                let Self { label, id, .. } = self;
                self.client.link.call.warn_of_leftover(format!(
                    "the unfinished upload of {label} could not be aborted, and its parts may be billed; abort upload {id} with the provider's tools"
                ));
            }
        });
    }
}
