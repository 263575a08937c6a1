//! Times the command against throttled object stores on loopback.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::inspect::Share;
use super::lab::{Lab, OUTPUT};
use crate::results::file_runs::{DistantTimes, StoreTimes};

const COUNT: usize = 5;
/// For each store, in each direction.
const BYTES_A_SECOND: u64 = 20_000_000;
/// Of the distant store.
const LATENCY_MILLIS: u64 = 75;
const CONNECTION_BYTES_A_SECOND: u64 = 4_000_000;

/// The CLI's example `throttled_stores`, running until this is dropped.
pub struct Stores {
    server: Child,
    config: PathBuf,
}

impl Stores {
    pub fn start(lab: &Lab, program: &Path) -> Result<Self> {
        fs::create_dir(lab.path("stores"))?;
        let mut command = lab.command(
            program,
            &format!(
                "stores {COUNT} {BYTES_A_SECOND} {LATENCY_MILLIS} {CONNECTION_BYTES_A_SECOND}"
            ),
        );
        let server = lab.spawn(command.stdin(Stdio::piped()).stderr(Stdio::inherit()))?;
        let mut stores = Stores { server, config: lab.path("stores/sites.toml") };
        let output = stores.server.stdout.as_mut().context("no pipe")?;
        let is_ready = BufReader::new(output).read_line(&mut String::new())? > 0;
        ensure!(is_ready, "{} ended before its stores were ready", program.display());
        Ok(stores)
    }

    /// Makes the stores' names known to a command.
    pub fn configure(&self, mut command: Command) -> Command {
        command.env("SAKE_CONFIG", &self.config);
        command
    }

    /// One run of each case, since the throttle sets the pace. The input is an eighth of `usual_bytes`.
    pub fn measure(&self, lab: &Lab, usual_bytes: u64) -> Result<StoreTimes> {
        lab.announce("Throttled stores");
        lab.fresh_sites(0)?;
        let bytes = usual_bytes / 8;
        let input = lab.input(bytes)?;
        let mut sites: Vec<_> = (1..=COUNT).map(|number| format!("store{number}:timed")).collect();
        let join = |sites: &[String]| -> Result<u64> {
            let nanos = lab.time(self.configure(lab.join(sites, OUTPUT)))?;
            lab.check("sake join from stores", OUTPUT, &input)?;
            Ok(nanos)
        };

        let split_nanos = lab.time(self.configure(lab.split(&input, 3, &sites)))?;
        let inspect = self.configure(lab.sake(&format!("inspect {}", sites[0])));
        let share_bytes = Share::inspect(lab, inspect)?.share_bytes;
        let join_nanos = join(&sites)?;
        sites[0] = "silent:timed".into();
        let silent_join_nanos = join(&sites)?;

        let mut sites = lab.fresh_sites(COUNT)?;
        sites[0] = "distant:timed".into();
        let distant = DistantTimes {
            latency_millis: LATENCY_MILLIS,
            connection_bytes_a_second: CONNECTION_BYTES_A_SECOND,
            split_nanos: lab.time(self.configure(lab.split(&input, 3, &sites)))?,
            // Without a spare, which the join would turn to.
            join_nanos: join(&sites[..3])?,
        };
        Ok(StoreTimes {
            distant: Some(distant),
            bytes,
            share_bytes,
            bytes_a_second: BYTES_A_SECOND,
            split_nanos,
            join_nanos,
            silent_join_nanos,
        })
    }
}

impl Drop for Stores {
    fn drop(&mut self) {
        // Waiting closes the server's input, which ends it.
        let _ = self.server.wait();
    }
}
