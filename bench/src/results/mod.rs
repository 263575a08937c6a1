//! What a run measured: the data model, its files, and the statistics drawn from it.
//!
//! A *case* is one subject doing one thing at one size. A `Measurement` keeps all of a case's raw
//! samples, so every median, interval and ratio can be worked out again later. `Results` is one run
//! of many cases, and `Runs` all that one machine has. Nothing here measures or draws.

pub mod case;
pub mod file_runs;
pub mod history;
pub mod machine;
pub mod records;
pub mod rivals;
mod runs;
pub mod saved;
pub mod slices;
pub mod stats;
pub mod summary_csv;

pub use runs::Runs;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::catalog::{self, Form};
use crate::output::write_file;
use crate::results::case::{Case, LIBRARY, Setting};
use crate::results::machine::{Build, Machine};
use crate::results::stats::Estimate;

/// Raised whenever an older build would misread the file.
pub const FORMAT: u32 = 1;

/// The subject that overheads are taken against.
pub const BASELINE: &str = "ctr";

/// The names of one run's two files.
pub struct Files {
    pub samples: &'static str,
    pub summary: &'static str,
}

pub const SWEEP_FILES: Files = Files { samples: "results.json", summary: "summary.csv" };
pub const PAPER_FILES: Files = Files { samples: "paper.json", summary: "paper.csv" };

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    #[serde(flatten)]
    pub case: Case,
    /// Calls in each sample.
    pub calls: u32,
    /// The length of each sample. Sample `i` of all cases of one size is from the same round.
    pub nanos: Vec<u64>,
}

impl Measurement {
    pub fn nanos_per_call(&self) -> impl Iterator<Item = f64> {
        self.nanos.iter().map(|&nanos| nanos as f64 / f64::from(self.calls))
    }

    /// 10^9 plaintext bytes a second.
    pub fn gbps(&self) -> Estimate {
        Estimate::of(self.nanos_per_call()).map(|nanos| self.case.setting.bytes as f64 / nanos)
    }

    /// How many times as fast as another case of the same size and run.
    pub fn speed_over(&self, other: &Measurement) -> Estimate {
        Estimate::of_ratios(other.nanos_per_call(), self.nanos_per_call())
    }

    /// The time taken beyond another case of the same size and run, in percent.
    pub fn overhead_over(&self, other: &Measurement) -> Estimate {
        other.speed_over(self).map(|ratio| (ratio - 1.0) * 100.0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    pub format: u32,
    /// When the run ended, in RFC 3339.
    pub created: String,
    pub machine: Machine,
    pub build: Build,
    /// The back end under test. A few cases may name another one.
    pub backend: String,
    /// The name of the `--input` file; none for random bytes.
    pub input: Option<String>,
    /// What the order of turns was drawn from.
    #[serde(default)]
    pub seed: Option<u32>,
    /// For each peer and bare kernel, the instructions that it was seen to run.
    #[serde(default)]
    pub instructions: BTreeMap<String, String>,
    /// What was left out, and why.
    pub notes: Vec<String>,
    pub measurements: Vec<Measurement>,
    /// Second entries of some of the measurements, made in the same rounds.
    #[serde(default)]
    pub control: Vec<Measurement>,
}

/// How far apart the control's two entries came out, at one size and number of threads.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct NoiseFloor {
    pub bytes: usize,
    pub threads: usize,
    /// The widest gap between their medians, or between 1 and an end of their ratio's interval.
    pub percent: f64,
}

impl Results {
    pub fn get(&self, case: &Case) -> Option<&Measurement> {
        self.measurements.iter().find(|m| m.case == *case)
    }

    /// All measurements but those of other back ends.
    pub fn under_test(&self) -> impl Iterator<Item = &Measurement> {
        self.measurements
            .iter()
            .filter(|m| m.case.backend == self.backend || m.case.backend == LIBRARY)
    }

    pub fn find(&self, subject: &str, setting: Setting) -> Option<&Measurement> {
        self.under_test().find(|m| m.case.setting == setting && m.case.subject == subject)
    }

    /// Against `ctr` in the same setting and on the same back end; a plain subject against `plain:ctr`.
    pub fn overhead(&self, measurement: &Measurement) -> Option<Estimate> {
        let case = &measurement.case;
        let baseline = if catalog::describe(&case.subject).form == Form::Plain {
            self.find(&format!("{}{BASELINE}", Form::Plain.prefix()), case.setting)
        } else if case.backend == LIBRARY {
            self.find(BASELINE, case.setting)
        } else {
            self.get(&Case { subject: BASELINE.to_owned(), ..case.clone() })
        }?;
        (baseline.case != *case).then(|| measurement.overhead_over(baseline))
    }

    /// By size and threads. Empty for a run without a control.
    pub fn noise_floors(&self) -> Vec<NoiseFloor> {
        let mut floors = BTreeMap::<(usize, usize), f64>::new();
        for twin in &self.control {
            let Some(first) = self.get(&twin.case) else { continue };
            let ratio = twin.speed_over(first);
            let ratios = [ratio.low, ratio.high, twin.gbps().median / first.gbps().median];
            let Setting { bytes, threads, .. } = twin.case.setting;
            let floor = floors.entry((bytes, threads)).or_default();
            *floor = ratios.iter().fold(*floor, |floor, ratio| floor.max(ratio.max(ratio.recip())));
        }
        let floor = |((bytes, threads), ratio): ((usize, usize), f64)| NoiseFloor {
            bytes,
            threads,
            percent: ((ratio - 1.0) * 1000.0).round() / 10.0,
        };
        floors.into_iter().map(floor).collect()
    }

    /// What two runs must have in common for their speeds to be comparable.
    pub fn platform(&self) -> String {
        let input = self.input.as_ref().map_or(String::new(), |name| format!(", input {name}"));
        format!("{}, back end {}{input}", self.machine.cpu, self.backend)
    }

    /// Where the figures came from, in one line.
    pub fn origin(&self) -> String {
        format!("{}, commit {}", self.platform(), self.build.commit)
    }

    pub fn load(path: &Path) -> Result<Self> {
        saved::load(path, Self::from_json)
    }

    pub fn from_json(json: &[u8]) -> Result<Self> {
        let results: Results = saved::parse(json, FORMAT, SWEEP_FILES.samples)?;
        ensure!(
            !results.measurements.is_empty(),
            "it holds no measurements; run the benchmark again"
        );
        for m in results.measurements.iter().chain(&results.control) {
            let has_samples = m.calls > 0 && !m.nanos.is_empty() && !m.nanos.contains(&0);
            ensure!(
                has_samples && m.case.setting.is_valid(),
                "the entry for {} is damaged; run the benchmark again",
                m.case
            );
        }
        Ok(results)
    }

    pub fn save(&self, folder: &Path, files: &Files) -> Result<()> {
        let json = self.to_json()?;
        let csv = summary_csv::encode(self)?;
        write_file(&folder.join(files.samples), json)?;
        write_file(&folder.join(files.summary), csv)
    }

    /// One measurement a line, which keeps the file short and its history readable.
    pub fn to_json(&self) -> Result<String> {
        fn lines(items: &[impl Serialize]) -> Result<String> {
            let lines: Vec<_> =
                items.iter().map(serde_json::to_string).collect::<Result<_, _>>()?;
            Ok(format!("[\n    {}\n  ]", lines.join(",\n    ")))
        }
        let empty = Results { measurements: Vec::new(), control: Vec::new(), ..self.clone() };
        let frame = serde_json::to_string_pretty(&empty)?;
        let (before, _) =
            frame.rsplit_once("\"measurements\"").context("the frame has no measurements")?;
        Ok(format!(
            "{before}\"noise_floor\": {},\n  \"measurements\": {},\n  \"control\": {}\n}}\n",
            lines(&self.noise_floors())?,
            lines(&self.measurements)?,
            lines(&self.control)?,
        ))
    }
}

/// The time, as results record it.
pub fn now() -> String {
    humantime::format_rfc3339_seconds(SystemTime::now()).to_string()
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::results::case::Op;

    /// Results in which each case ran at the given GB/s.
    pub fn with_speeds(speeds: impl IntoIterator<Item = (Case, f64)>) -> Results {
        let measurements = speeds.into_iter().map(|(case, gbps)| {
            let nanos = case.setting.bytes as f64 * 1000.0 / gbps;
            let nanos = [0.98, 0.99, 1.0, 1.0, 1.0, 1.01, 1.02]
                .map(|jitter| (nanos * jitter).round() as u64);
            Measurement { case, calls: 1000, nanos: nanos.to_vec() }
        });
        Results {
            format: FORMAT,
            created: "2000-01-01T00:00:00Z".into(),
            machine: Machine::detect(),
            build: Build::current(Vec::new()),
            backend: "portable".into(),
            input: None,
            seed: None,
            instructions: BTreeMap::new(),
            notes: Vec::new(),
            measurements: measurements.collect(),
            control: Vec::new(),
        }
    }

    pub fn case(subject: &str, setting: Setting) -> Case {
        Case::new(subject, setting, "portable")
    }

    pub fn example() -> Results {
        let speeds = [("ctr", 10.0), ("ssake", 8.0), ("plain:ctr", 4.0), ("plain:ssake", 2.0)];
        with_speeds(
            speeds.map(|(subject, gbps)| (case(subject, Setting::new(Op::Share, 4000)), gbps)),
        )
    }

    #[test]
    fn json_round_trips() {
        let input = Some("\"measurements\": []".into());
        let results = Results { input, control: example().measurements, ..example() };
        assert_eq!(Results::from_json(results.to_json().unwrap().as_bytes()).unwrap(), results);
    }

    #[test]
    fn overhead_is_extra_time_against_the_matching_baseline() {
        let results = example();
        let overheads: Vec<_> = results
            .measurements
            .iter()
            .map(|m| results.overhead(m).map(|e| e.median.round()))
            .collect();
        assert_eq!(overheads, [None, Some(25.0), None, Some(100.0)]);
        assert_eq!(results.measurements[1].gbps().median, 8.0);
    }

    #[test]
    fn the_noise_floor_is_the_widest_gap_between_twins() {
        let share = Setting::new(Op::Share, 4000);
        let settings = [share, share.op(Op::Reconstruct), share.threads(2)];
        let run = |speeds: [f64; 3]| {
            with_speeds(settings.map(|s| case("ctr", s)).into_iter().zip(speeds))
        };
        let mut results = run([10.0; 3]);
        assert!(results.noise_floors().is_empty());
        results.control = run([10.2, 8.0, 10.0]).measurements;
        let floors: Vec<_> =
            results.noise_floors().iter().map(|f| (f.threads, f.percent)).collect();
        assert_eq!(floors, [(1, 25.0), (2, 0.0)]);
    }

    #[test]
    fn unusable_files_say_why() {
        let json = example().to_json().unwrap();
        let newer = r#"{"format": 2, "layout": "unknown"}"#;
        let no_calls = json.replace("\"calls\":1000", "\"calls\":0");
        for (text, reason) in [
            (&json[..json.len() / 2], "cut off"),
            ("", "cut off"),
            (newer, "newer"),
            ("a,b", "not a results"),
            (&no_calls, "damaged"),
        ] {
            let error = Results::from_json(text.as_bytes()).unwrap_err().to_string();
            assert!(error.contains(reason), "{error}");
        }
    }
}
