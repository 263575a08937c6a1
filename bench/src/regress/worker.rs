//! The measuring end of the gate: answers requests until its input closes.

use std::io;

use anyhow::Result;
use sake_engine::Backend;

use super::protocol::{Greeting, Reply, Request, VERSION, send};
use crate::measure::Probe;
use crate::results::case::Case;
use crate::subjects;

pub fn serve() -> Result<()> {
    let mut probe = Probe::new()?;
    let mut output = io::stdout();
    send(&mut output, &Greeting { protocol: VERSION, debug_build: cfg!(debug_assertions) })?;
    for line in io::stdin().lines() {
        let reply = match serde_json::from_str(&line?) {
            Ok(request) => answer(&mut probe, request)
                .unwrap_or_else(|error| Reply::Failed { reason: format!("{error:#}") }),
            Err(error) => Reply::Unknown { reason: error.to_string() },
        };
        if send(&mut output, &reply).is_err() {
            // The gate has gone, and nobody is left to tell.
            break;
        }
    }
    Ok(())
}

fn answer(probe: &mut Probe, request: Request) -> Result<Reply> {
    Ok(match request {
        Request::Reserve { room, touched } => {
            probe.reserve(room, touched)?;
            Reply::Reserved {}
        }
        Request::Load { subject, setting, backend, core } => {
            let backend = backend.unwrap_or_else(|| Backend::best().to_string());
            let case = Case::new(subject, setting, backend);
            match subjects::workload(&case) {
                Ok(_) => Reply::Loaded { calls: probe.load(&case, core)? },
                Err(error) => Reply::Unknown { reason: format!("{error:#}") },
            }
        }
        Request::Sample { calls } => {
            Reply::Sampled { nanos: probe.sample(calls.max(1))?.as_nanos() as u64 }
        }
    })
}
