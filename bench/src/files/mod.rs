//! Measures the `sake` command as whole processes on files, beside other tools.

mod footprint;
mod inspect;
mod lab;
mod speed;
mod stores;
mod tools;

use anyhow::{Result, ensure};
use sake_engine::Backend;

use crate::args::FilesArgs;
use crate::results;
use crate::results::file_runs::{self, Disk, FORMAT, FileResults};
use crate::results::machine::{Build, Machine};
use crate::size::{self, MIB};
use lab::Lab;
use speed::Syncing;
use stores::Stores;
use tools::Tools;

/// The most that lies in the folder at once, in inputs: the input, its shorter copies, five shares
/// and an output, with one to spare. The long memory case asks for its own room.
const ROOM: u64 = 5;

/// Leaves nothing in the folder, however it ends.
pub fn measure(args: &FilesArgs) -> Result<FileResults> {
    ensure!(args.size >= MIB, "--size must be at least 1 MiB");
    let bytes = args.size as u64;
    let mut notes = Vec::new();
    let tools = Tools::find(args, &mut notes)?;
    notes.iter().for_each(|note| eprintln!("{note}"));

    let lab = Lab::new(&args.folder, &tools.sake)?;
    let needed = bytes.saturating_mul(ROOM);
    ensure!(
        needed <= lab.room(),
        "an input of {} needs {} of memory and of space in {}, and there is {}; choose a smaller --size or another --folder",
        size::display(args.size),
        size::approximate(needed),
        args.folder.display(),
        size::approximate(lab.room()),
    );
    if lab.is_in_memory() {
        lab.announce("Warming the memory");
        lab.warm_memory(needed)?;
    } else {
        notes.push(file_runs::NOT_IN_MEMORY.into());
    }
    lab.run(lab.sake("keygen -o key"))?;

    let disk_lab = lab.elsewhere(&args.disk)?;
    let timings = speed::measure(&lab, &tools, bytes, args.rounds, Syncing::LeftToTheTool)?;
    let disk = on_disk(disk_lab, &tools, args, &mut notes)?;
    let (stored_bytes, range) = footprint::storage(&lab, bytes)?;
    let servers =
        tools.stores.as_deref().map(|program| Stores::start(&lab, program)).transpose()?;
    let stores = servers.as_ref().map(|servers| servers.measure(&lab, bytes)).transpose()?;
    let peaks = match tools.has(&tools::TIME) {
        true => footprint::peaks(&lab, bytes, servers.as_ref(), &mut notes)?,
        false => Vec::new(),
    };
    let mut build = Build { libraries: tools.versions, ..Build::current(Vec::new()) };
    if args.sake.is_some() {
        // The command that was measured may come from any other build.
        build.commit = "unknown".into();
    }
    Ok(FileResults {
        format: FORMAT,
        created: results::now(),
        machine: Machine::detect(),
        build,
        backend: Some(Backend::best().to_string()),
        bytes,
        notes,
        timings,
        disk,
        peaks,
        stored_bytes,
        range,
        stores,
    })
}

/// A quarter of the input, since a disk is several times slower. None, with a note, if it is no use.
fn on_disk(
    lab: Lab,
    tools: &Tools,
    args: &FilesArgs,
    notes: &mut Vec<String>,
) -> Result<Option<Disk>> {
    let bytes = (args.size / 4).max(MIB) as u64;
    let obstacle = if lab.is_in_memory() {
        "is in memory"
    } else if bytes * ROOM > lab.room() {
        "has too little room"
    } else {
        lab.run(lab.sake("keygen -o key"))?;
        let timings = speed::measure(&lab, tools, bytes, args.rounds, Syncing::Forced)?;
        return Ok(Some(Disk { file_system: lab.file_system(), timings }));
    };
    notes.push(format!("Left out: the disk, whose folder {obstacle}. Name another with --disk."));
    Ok(None)
}
