//! One of the two builds, running as a worker process.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use serde::de::DeserializeOwned;

use super::protocol::{COMMAND, Greeting, Reply, Request, VERSION, send};

pub struct WorkerProcess {
    program: PathBuf,
    child: Child,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
    pub is_debug_build: bool,
}

impl WorkerProcess {
    pub fn start(program: &Path) -> Result<Self> {
        let name = program.display();
        // Absolute, or a bare file name would be looked for on the PATH.
        let mut child = Command::new(std::path::absolute(program)?)
            .arg(COMMAND)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot run {name}; name a sake-bench executable"))?;
        let (requests, replies) =
            child.stdin.take().zip(child.stdout.take()).context("no pipes")?;
        let replies = BufReader::new(replies);
        let mut worker = WorkerProcess {
            program: program.to_owned(),
            child,
            requests,
            replies,
            is_debug_build: false,
        };
        let Some(Greeting { protocol, debug_build }) = worker.receive() else {
            bail!(
                "{name} does not answer the gate: it is older than the gate, or no sake-bench. \
                 Choose a later commit, or save a run of each build and use `sake-bench compare`"
            );
        };
        ensure!(
            protocol == VERSION,
            "{name} speaks version {protocol} of the gate's protocol, and this build version \
             {VERSION}. Choose a closer commit, or save a run of each and use `sake-bench compare`"
        );
        worker.is_debug_build = debug_build;
        Ok(worker)
    }

    pub fn reserve(&mut self, room: usize, touched: usize) -> Result<()> {
        match self.ask(&Request::Reserve { room, touched })? {
            Reply::Reserved {} => Ok(()),
            other => bail!("{} answered {other:?} when asked for buffers", self.program.display()),
        }
    }

    /// How many calls fill a sample, or why this build lacks the case.
    pub fn load(&mut self, request: &Request) -> Result<Result<u32, String>> {
        match self.ask(request)? {
            Reply::Loaded { calls } => Ok(Ok(calls.max(1))),
            Reply::Unknown { reason } => Ok(Err(reason)),
            other => bail!("{} answered {other:?} to {request:?}", self.program.display()),
        }
    }

    /// Nanoseconds a call.
    pub fn sample(&mut self, calls: u32) -> Result<f64> {
        match self.ask(&Request::Sample { calls })? {
            Reply::Sampled { nanos } => Ok(nanos.max(1) as f64 / f64::from(calls)),
            other => bail!("{} answered {other:?} instead of a sample", self.program.display()),
        }
    }

    fn ask(&mut self, request: &Request) -> Result<Reply> {
        match send(&mut self.requests, request).ok().and_then(|()| self.receive()) {
            Some(Reply::Failed { reason }) => bail!("{}: {reason}", self.program.display()),
            Some(reply) => Ok(reply),
            None => bail!("{} stopped answering; it crashed or was killed", self.program.display()),
        }
    }

    fn receive<T: DeserializeOwned>(&mut self) -> Option<T> {
        let mut line = String::new();
        self.replies.read_line(&mut line).ok()?;
        serde_json::from_str(&line).ok()
    }
}

impl Drop for WorkerProcess {
    fn drop(&mut self) {
        // Both fail only if the worker has already ended.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
