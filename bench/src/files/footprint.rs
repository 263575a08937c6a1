//! What the command takes other than time: memory, storage, and reads for a range.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::inspect::Share;
use super::lab::{Lab, are_equal};
use super::stores::Stores;
use crate::results::file_runs::{Peak, RangeRead};
use crate::size::{self, KIB};

/// Many sites, with parity at work in both directions.
const SITES: usize = 16;
const LOST: usize = 2;
/// The long input is this many times the usual one.
const LONG: u64 = 10;

/// The bytes stored at 3-of-5, and what a join of 1 KiB reads of them.
pub fn storage(lab: &Lab, bytes: u64) -> Result<(u64, Option<RangeRead>)> {
    lab.announce("Stored size and range");
    let input = lab.input(bytes)?;
    let sites = lab.fresh_sites(5)?;
    lab.run(lab.split(&input, 3, &sites))?;
    let mut stored = 0;
    for site in &sites {
        for entry in fs::read_dir(lab.path(site))? {
            stored += entry?.metadata()?.len();
        }
    }

    let share = Share::inspect(lab, lab.sake(&format!("inspect {}", sites[0])))?;
    let stripe_bytes = 3 * share.segment_bytes;
    let start = bytes / 2 / stripe_bytes * stripe_bytes + KIB as u64;
    let mut join = lab.join(&sites, "work/range");
    join.args(["--range", &format!("{start}:{KIB}")]);
    let before = bytes_read();
    lab.run(join)?;
    let read = bytes_read().zip(before).map(|(after, before)| after - before);

    let mut input = File::open(lab.path(&input))?;
    input.seek(SeekFrom::Start(start))?;
    let is_right = are_equal(File::open(lab.path("work/range"))?, input.take(KIB as u64))?;
    ensure!(is_right, "sake join --range gave wrong bytes");
    Ok((stored, read.map(|read_bytes| RangeRead { read_bytes, stripe_bytes })))
}

/// By this process and its finished children, as Linux counts it.
fn bytes_read() -> Option<u64> {
    let counts = fs::read_to_string("/proc/self/io").ok()?;
    counts.lines().find_map(|line| line.strip_prefix("rchar: "))?.parse().ok()
}

/// On the usual input, on the long one if it fits, and with one of `stores` as a slow site.
pub fn peaks(
    lab: &Lab,
    bytes: u64,
    stores: Option<&Stores>,
    notes: &mut Vec<String>,
) -> Result<Vec<Peak>> {
    let mut peaks = vec![peak(lab, bytes, None)?];
    let long = bytes * LONG;
    let needed = long / (SITES - LOST) as u64 * SITES as u64;
    if needed <= lab.room() {
        peaks.push(peak(lab, long, None)?);
    } else {
        notes.push(format!(
            "Left out: peak memory at {}, whose shares need {} of room.",
            size::display(long as usize),
            size::approximate(needed)
        ));
    }
    if stores.is_some() {
        peaks.push(peak(lab, bytes, stores)?);
    }
    Ok(peaks)
}

/// The input is sparse and the output a pipe, so only the shares take room.
fn peak(lab: &Lab, bytes: u64, stores: Option<&Stores>) -> Result<Peak> {
    const INPUT: &str = "work/sparse";
    lab.announce(format_args!("Peak memory at {}", size::display(bytes as usize)));
    let mut sites = lab.fresh_sites(SITES)?;
    File::create(lab.path(INPUT))?.set_len(bytes)?;
    if stores.is_some() {
        // The first site that is not lost, so that the join cannot do without it.
        sites[LOST] = "store1:slow".into();
    }
    let watched = |sake: Command| {
        let mut time = lab.command("time", "-f %M -o work/peak");
        time.arg(sake.get_program()).args(sake.get_args());
        match stores {
            Some(stores) => stores.configure(time),
            None => time,
        }
    };
    let last_peak = || -> Result<u64> {
        let kibibytes = fs::read_to_string(lab.path("work/peak"))?.trim().parse::<u64>();
        Ok(kibibytes.context("`time` is not GNU time")? * KIB as u64)
    };

    lab.run(watched(lab.split(INPUT, SITES - LOST, &sites)))?;
    let split = last_peak()?;

    let input = File::open(lab.path(INPUT))?;
    let mut command = watched(lab.join(&sites[LOST..], "-"));
    let mut child = lab.spawn(&mut command)?;
    let is_right = are_equal(child.stdout.take().context("no pipe")?, input);
    lab.finish(&command, child)?;
    ensure!(is_right?, "sake join into a pipe gave wrong bytes");
    let join = last_peak()?;
    lab.fresh_sites(0)?;
    Ok(Peak { bytes, slow_site: stores.is_some(), split, join })
}
