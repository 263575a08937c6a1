//! What a run on files measured, and its file.

use std::path::Path;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::machine::{Build, Machine};
use super::saved;
use super::stats::Estimate;
use crate::output::write_file;

/// Raised whenever an older build would misread the file.
pub const FORMAT: u32 = 1;
pub const FILE: &str = "files.json";

/// The note of a run whose main folder was no memory file system.
pub const NOT_IN_MEMORY: &str = "The folder is not on a tmpfs, and only sake syncs what it writes.";

// The jobs that are compared.
pub const COPY: &str = "cp";
pub const ENCRYPT: &str = "age encrypt";
pub const DECRYPT: &str = "age decrypt";
pub const ADD_PARITY: &str = "zfec 3-of-5";
pub const SPLIT: &str = "sake split 3-of-3";
pub const JOIN: &str = "sake join 3-of-3";
pub const SPLIT_WITH_PARITY: &str = "sake split 3-of-5";
pub const HEALTHY_JOIN: &str = "sake join 3-of-5";
pub const DEGRADED_JOIN: &str = "sake join 3-of-5, 2 lost";

#[derive(Serialize, Deserialize)]
pub struct FileResults {
    pub format: u32,
    /// When the run ended, in RFC 3339.
    pub created: String,
    pub machine: Machine,
    /// Its libraries are the programs that ran.
    pub build: Build,
    /// The back end that the command uses on this CPU.
    #[serde(default)]
    pub backend: Option<String>,
    /// The length of the input.
    pub bytes: u64,
    /// What was left out, and why.
    pub notes: Vec<String>,
    pub timings: Vec<Timing>,
    /// The main jobs again on a real disk, with sync.
    #[serde(default)]
    pub disk: Option<Disk>,
    pub peaks: Vec<Peak>,
    /// All shares of the input at 3-of-5.
    pub stored_bytes: u64,
    /// None where the system does not count what a process reads.
    pub range: Option<RangeRead>,
    pub stores: Option<StoreTimes>,
}

#[derive(Serialize, Deserialize)]
pub struct Timing {
    pub job: String,
    /// Whether it reads the plaintext, rather than restoring it.
    pub forward: bool,
    pub bytes: u64,
    /// Round by round.
    pub nanos: Vec<u64>,
}

impl Timing {
    fn speeds(&self) -> impl Iterator<Item = f64> {
        self.nanos.iter().map(|&nanos| self.bytes as f64 / nanos as f64)
    }

    pub fn gbps(&self) -> Estimate {
        Estimate::of(self.speeds())
    }

    pub fn speed_over(&self, other: &Timing) -> Estimate {
        Estimate::of_ratios(self.speeds(), other.speeds())
    }
}

#[derive(Serialize, Deserialize)]
pub struct Disk {
    pub file_system: String,
    pub timings: Vec<Timing>,
}

/// The most resident memory of one split and one join, in bytes.
#[derive(Serialize, Deserialize)]
pub struct Peak {
    pub bytes: u64,
    pub slow_site: bool,
    pub split: u64,
    pub join: u64,
}

/// A join of 1 KiB from within one stripe.
#[derive(Serialize, Deserialize)]
pub struct RangeRead {
    pub read_bytes: u64,
    pub stripe_bytes: u64,
}

/// 3-of-5 over five throttled stores.
#[derive(Serialize, Deserialize)]
pub struct StoreTimes {
    pub bytes: u64,
    pub share_bytes: u64,
    pub bytes_a_second: u64,
    pub split_nanos: u64,
    pub join_nanos: u64,
    /// With a silent store in place of the first.
    pub silent_join_nanos: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distant: Option<DistantTimes>,
}

/// The same input with one of its shares at a store that has latency and limits each connection.
#[derive(Serialize, Deserialize)]
pub struct DistantTimes {
    pub latency_millis: u64,
    pub connection_bytes_a_second: u64,
    pub split_nanos: u64,
    pub join_nanos: u64,
}

impl FileResults {
    /// Where the files lay, with the timings from there.
    pub fn places(&self) -> Vec<(String, &[Timing])> {
        let is_in_memory = self.notes.iter().all(|note| note != NOT_IN_MEMORY);
        let main = if is_in_memory { "in memory" } else { "in the page cache" };
        let disk = self
            .disk
            .iter()
            .map(|disk| (format!("on {} with sync", disk.file_system), &disk.timings[..]));
        [(main.to_owned(), &self.timings[..])].into_iter().chain(disk).collect()
    }

    /// Where the figures came from, in one line.
    pub fn origin(&self) -> String {
        let Machine { cpu, threads, .. } = &self.machine;
        format!("{cpu}, {threads} threads, commit {}", self.build.commit)
    }

    pub fn load(path: &Path) -> Result<Self> {
        saved::load(path, |json| {
            let results: Self = saved::parse(json, FORMAT, FILE)?;
            let is_sound = |t: &Timing| t.bytes > 0 && !t.nanos.is_empty() && !t.nanos.contains(&0);
            ensure!(
                results.bytes > 0
                    && results
                        .places()
                        .iter()
                        .all(|(_, all)| !all.is_empty() && all.iter().all(is_sound)),
                "it is damaged; run the benchmark again"
            );
            Ok(results)
        })
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        write_file(path, serde_json::to_string_pretty(self)? + "\n")
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Results in which each job ran at the given GB/s, and nothing optional was measured.
    pub fn with_speeds(speeds: &[(&str, f64)]) -> FileResults {
        let bytes = 3_000_000_000;
        let timing = |&(job, gbps): &(&str, f64)| Timing {
            job: job.into(),
            forward: !job.contains("join"),
            bytes,
            nanos: vec![(bytes as f64 / gbps) as u64; 6],
        };
        FileResults {
            format: FORMAT,
            created: "2000-01-01T00:00:00Z".into(),
            machine: Machine::detect(),
            build: Build::current(Vec::new()),
            backend: None,
            bytes,
            disk: None,
            notes: Vec::new(),
            timings: speeds.iter().map(timing).collect(),
            peaks: Vec::new(),
            stored_bytes: 5_000_000_000,
            range: None,
            stores: None,
        }
    }
}
