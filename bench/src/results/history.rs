//! Earlier runs, from the git history of a results file.

use std::path::Path;
use std::process::Command;

use super::machine::RECORDS;
use super::{Results, SWEEP_FILES};

/// As many as a chart has room for.
const MAX_RUNS: usize = 30;

pub struct Recorded {
    /// The commit that recorded the run, abbreviated.
    pub label: String,
    pub results: Results,
}

/// The runs that `file` has held, or else the record of the same CPU and back end: oldest first, and
/// ending with `current`. Without git, or where an old version is unreadable, there are simply fewer.
pub fn load(file: &Path, current: &Results) -> Vec<Recorded> {
    let name = current.machine.record_name(&current.backend);
    let record = Path::new(RECORDS).join(name).join(SWEEP_FILES.samples);
    let mut tracked = [file, &record].into_iter().filter_map(committed);
    let mut runs = tracked.find(|runs| !runs.is_empty()).unwrap_or_default();
    if runs.last().is_none_or(|last| last.results != *current) {
        runs.push(Recorded { label: "uncommitted".into(), results: current.clone() });
    }
    runs
}

fn committed(file: &Path) -> Option<Vec<Recorded>> {
    let file = std::path::absolute(file).ok()?;
    let folder = file.parent()?;
    let name = file.file_name()?.to_str()?;
    let git = |args: &[&str]| {
        let mut command = Command::new("git");
        let output =
            command.arg("--literal-pathspecs").args(args).current_dir(folder).output().ok()?;
        output.status.success().then_some(output.stdout)
    };
    // A file that git has since been told to forget has a history too, but an outdated one.
    git(&["ls-files", "--error-unmatch", "--", name])?;
    let limit = format!("--max-count={MAX_RUNS}");
    let log = git(&["rev-list", "--abbrev-commit", "--first-parent", &limit, "HEAD", "--", name])?;
    let run = |commit: &str| {
        let json = git(&["cat-file", "blob", &format!("{commit}:./{name}")])?;
        Some(Recorded { label: commit.to_owned(), results: Results::from_json(&json).ok()? })
    };
    Some(String::from_utf8(log).ok()?.lines().rev().filter_map(run).collect())
}
