//! Times each tool there and back, in interleaved rounds.

use std::fs;
use std::process::Command;

use anyhow::Result;

use super::lab::{Lab, OUTPUT};
use super::tools::{self, Tools};
use crate::results::file_runs::{self, Timing};
use crate::size::MIB;

/// The slow tools get a fraction of the input, but no less than this.
const MIN_INPUT_LEN: u64 = 32 * MIB as u64;

/// One tool's way from an input back to the same bytes.
type RoundTrip = fn(&mut Trial) -> Result<()>;

/// Whether a tool's time ends only once its output is on the device. `sake` always syncs.
#[derive(Clone, Copy, PartialEq)]
pub enum Syncing {
    LeftToTheTool,
    Forced,
}

pub fn measure(
    lab: &Lab,
    tools: &Tools,
    bytes: u64,
    rounds: usize,
    sync: Syncing,
) -> Result<Vec<Timing>> {
    let fraction = |divisor: u64| (bytes / divisor).max(MIN_INPUT_LEN).min(bytes);
    // The CPU limits zfec and gfsplit, so the run on a disk leaves them out.
    let with_slow_tools = sync == Syncing::LeftToTheTool;
    let trips: [(bool, RoundTrip, u64); 6] = [
        (true, sake_without_parity, bytes),
        (true, sake_with_parity, bytes),
        (tools.has(&tools::CP), cp, bytes),
        (tools.has(&tools::AGE), age, bytes),
        (with_slow_tools && tools.has(&tools::ZFEC), zfec, fraction(4)),
        (with_slow_tools && tools.has(&tools::GFSPLIT), gfsplit, fraction(32)),
    ];
    let mut trips: Vec<_> = trips.into_iter().filter(|(is_present, ..)| *is_present).collect();
    let mut timings = Vec::new();
    for round in 0..rounds {
        lab.announce(format_args!("Round {} of {rounds}", round + 1));
        // The first round's order is that of the tables.
        if round > 0 {
            fastrand::shuffle(&mut trips);
        }
        for &(_, trip, len) in &trips {
            trip(&mut Trial {
                lab,
                round,
                input: lab.input(len)?,
                bytes: len,
                is_shortened: len < bytes,
                sites: lab.fresh_sites(5)?,
                start_up: 0,
                sync,
                timings: &mut timings,
            })?;
        }
    }
    Ok(timings)
}

struct Trial<'a> {
    lab: &'a Lab,
    round: usize,
    input: String,
    bytes: u64,
    is_shortened: bool,
    sites: Vec<String>,
    /// Nanoseconds to take off each time.
    start_up: u64,
    sync: Syncing,
    timings: &'a mut Vec<Timing>,
}

impl Trial<'_> {
    fn time(&mut self, job: &str, forward: bool, command: Command) -> Result<()> {
        let mut nanos = self.lab.time(command)?.saturating_sub(self.start_up).max(1);
        if self.sync == Syncing::Forced {
            nanos += self.lab.sync_work()?;
        }
        match self.timings.iter_mut().find(|timing| timing.job == job) {
            Some(timing) => timing.nanos.push(nanos),
            None => {
                let timing =
                    Timing { job: job.into(), forward, bytes: self.bytes, nanos: vec![nanos] };
                self.timings.push(timing);
            }
        }
        Ok(())
    }

    fn forward(&mut self, job: &str, command: Command) -> Result<()> {
        self.time(job, true, command)
    }

    /// Times a command that must leave the input's bytes in `OUTPUT`.
    fn back(&mut self, job: &str, command: Command) -> Result<()> {
        self.time(job, false, command)?;
        self.lab.check(job, OUTPUT, &self.input)
    }

    /// The first three files that a tool wrote to the first site.
    fn three_shares(&self) -> Result<String> {
        let mut shares = Vec::new();
        for entry in fs::read_dir(self.lab.path(&self.sites[0]))? {
            shares.push(format!("{}/{}", self.sites[0], entry?.file_name().display()));
        }
        shares.sort();
        shares.truncate(3);
        Ok(shares.join(" "))
    }
}

fn sake_without_parity(trial: &mut Trial) -> Result<()> {
    trial.forward(file_runs::SPLIT, trial.lab.split(&trial.input, 3, &trial.sites[..3]))?;
    trial.back(file_runs::JOIN, trial.lab.join(&trial.sites[..3], OUTPUT))
}

fn sake_with_parity(trial: &mut Trial) -> Result<()> {
    let split = trial.lab.split(&trial.input, 3, &trial.sites);
    trial.forward(file_runs::SPLIT_WITH_PARITY, split)?;
    let mut joins = [(file_runs::HEALTHY_JOIN, 0), (file_runs::DEGRADED_JOIN, 2)];
    joins.rotate_left(trial.round % 2);
    joins
        .into_iter()
        .try_for_each(|(job, lost)| trial.back(job, trial.lab.join(&trial.sites[lost..], OUTPUT)))
}

fn cp(trial: &mut Trial) -> Result<()> {
    trial
        .forward(file_runs::COPY, trial.lab.command("cp", &format!("{} {OUTPUT}", trial.input)))?;
    trial.lab.check(file_runs::COPY, OUTPUT, &trial.input)
}

fn age(trial: &mut Trial) -> Result<()> {
    let lab = trial.lab;
    lab.run(lab.command("age-keygen", "-o work/identity"))?;
    let age = |args: &str| lab.command("age", &format!("-i work/identity {args}"));
    trial.forward(file_runs::ENCRYPT, age(&format!("-e -o work/sealed {}", trial.input)))?;
    trial.back(file_runs::DECRYPT, age(&format!("-d -o {OUTPUT} work/sealed")))
}

fn zfec(trial: &mut Trial) -> Result<()> {
    let lab = trial.lab;
    if trial.is_shortened {
        // Or else Python's start would weigh more than it does on the whole input.
        trial.start_up = lab.time(lab.command("zfec", "--version"))?;
    }
    let args = format!("-q -k 3 -m 5 -d {} -p share {}", trial.sites[0], trial.input);
    trial.forward(file_runs::ADD_PARITY, lab.command("zfec", &args))?;
    let args = format!("-o {OUTPUT} {}", trial.three_shares()?);
    trial.back("zunfec 3-of-5", lab.command("zunfec", &args))
}

fn gfsplit(trial: &mut Trial) -> Result<()> {
    let args = format!("-m 5 -n 3 {} {}/share", trial.input, trial.sites[0]);
    trial.forward("gfsplit 3-of-5", trial.lab.command("gfsplit", &args))?;
    let args = format!("-o {OUTPUT} {}", trial.three_shares()?);
    trial.back("gfcombine 3-of-5", trial.lab.command("gfcombine", &args))
}
