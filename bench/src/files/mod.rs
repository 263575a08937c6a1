//! Measures the `sake` command as whole processes on files, beside other tools.

mod footprint;
mod lab;
pub mod record;
mod speed;
mod stores;
mod tools;

use anyhow::{Result, ensure};

use crate::args::FilesArgs;
use crate::machine::{Build, Machine};
use crate::results;
use crate::size::{self, MIB};
use lab::Lab;
use record::{FORMAT, FileResults};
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
        notes.push("The folder is not on a tmpfs, and only sake syncs what it writes.".into());
    }
    lab.run(lab.sake("keygen -o key"))?;

    let timings = speed::measure(&lab, &tools, bytes, args.rounds)?;
    let (stored_bytes, range) = footprint::storage(&lab, bytes)?;
    let servers =
        tools.stores.as_deref().map(|program| Stores::start(&lab, program)).transpose()?;
    let stores = servers.as_ref().map(|servers| servers.measure(&lab, bytes)).transpose()?;
    let peaks = match tools.has(&tools::TIME) {
        true => footprint::peaks(&lab, bytes, servers.as_ref(), &mut notes)?,
        false => Vec::new(),
    };
    Ok(FileResults {
        format: FORMAT,
        created: results::now(),
        machine: Machine::detect(),
        build: Build { libraries: tools.versions, ..Build::current() },
        bytes,
        notes,
        timings,
        peaks,
        stored_bytes,
        range,
        stores,
    })
}
