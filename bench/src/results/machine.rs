//! The machine and the build that a run came from.

use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, System};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Machine {
    pub cpu: String,
    pub cores: usize,
    pub threads: usize,
    pub memory_bytes: u64,
    pub os: String,
}

impl Machine {
    pub fn detect() -> Self {
        let mut system = System::new();
        system.refresh_cpu_list(CpuRefreshKind::nothing());
        system.refresh_memory();
        let brand = system.cpus().first().map(|cpu| cpu.brand().trim());
        Machine {
            cpu: brand.filter(|brand| !brand.is_empty()).unwrap_or("unknown CPU").to_owned(),
            cores: num_cpus::get_physical(),
            threads: num_cpus::get(),
            memory_bytes: system.total_memory(),
            os: System::long_os_version().unwrap_or_else(|| std::env::consts::OS.to_owned()),
        }
    }

    /// The CPU and a back end as a folder's name, such as `intel-xeon-gold-6430-avx512`.
    pub fn record_name(&self, backend: &str) -> String {
        let text =
            format!("{} {backend}", self.cpu).to_lowercase().replace("(r)", "").replace("(tm)", "");
        let words = text.split(|letter: char| !letter.is_ascii_alphanumeric());
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        if words.is_empty() { "unknown".into() } else { words.join("-") }
    }
}

/// The folder that holds one record for each CPU and back end.
pub const RECORDS: &str = "records";

/// Bytes that buffers may take, within a container's limit too. Unlimited where the system does not say.
pub fn usable_memory() -> u64 {
    let mut system = System::new();
    system.refresh_memory();
    if system.total_memory() == 0 {
        return u64::MAX;
    }
    let in_container = system
        .cgroup_limits()
        .map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    // A fifth stays free, because a machine at its limit measures its swap.
    system.available_memory().min(in_container) / 5 * 4
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Build {
    pub commit: String,
    pub compiler: String,
    pub target: String,
    pub profile: String,
    /// `name version` of each crate and C library that runs inside a timed call.
    pub libraries: Vec<String>,
}

impl Build {
    /// `others` are the versions of the C libraries or programs that the run used.
    pub fn current(others: Vec<String>) -> Self {
        let crates = env!("SAKE_CRATES").split_terminator(',').map(str::to_owned);
        Build {
            commit: env!("SAKE_COMMIT").to_owned(),
            compiler: env!("SAKE_COMPILER").to_owned(),
            target: env!("SAKE_TARGET").to_owned(),
            profile: env!("SAKE_PROFILE").to_owned(),
            libraries: crates.chain(others).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::{Source, Subject};

    #[test]
    fn the_build_records_the_version_of_every_crate_that_is_compared() {
        let recorded = Build::current(Vec::new()).libraries;
        for subject in Subject::all() {
            let Some(Source::Crates(names)) = subject.descriptor().source else { continue };
            for name in names {
                let is_it = |library: &String| library.starts_with(&format!("{name} "));
                assert!(recorded.iter().any(is_it), "add {name} to build.rs");
            }
        }
    }
}
