//! Finds the programs to run.

use std::env::{self, consts::EXE_SUFFIX};
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

use crate::args::FilesArgs;

pub struct Tool {
    name: &'static str,
    version_flag: &'static str,
    remedy: &'static str,
}

const fn tool(name: &'static str, version_flag: &'static str, remedy: &'static str) -> Tool {
    Tool { name, version_flag, remedy }
}

pub const CP: Tool = tool("cp", "--version", "apt install coreutils");
pub const AGE: Tool = tool("age", "--version", "apt install age");
pub const GFSPLIT: Tool = tool("gfsplit", "-h", "apt install libgfshare-bin");
pub const ZFEC: Tool = tool("zfec", "--version", "pipx install zfec");
/// GNU time reports peak memory. A child of this process would inherit this process's own peak.
pub const TIME: Tool = tool("time", "--version", "apt install time");

pub struct Tools {
    pub sake: PathBuf,
    pub stores: Option<PathBuf>,
    pub versions: Vec<String>,
    present: Vec<&'static str>,
}

impl Tools {
    /// Only `sake` is required. For anything else that is missing, a note says how to get it.
    pub fn find(args: &FilesArgs, notes: &mut Vec<String>) -> Result<Self> {
        let sake = locate(args.sake.as_deref(), "sake")?;
        ensure!(
            sake.is_file(),
            "there is no {}; run `just bench-files`, or name the command with --sake",
            sake.display()
        );
        let stores = locate(args.stores.as_deref(), "examples/throttled_stores")?;
        // One that was named must start, so that a typing error does not pass as a note.
        let stores = (args.stores.is_some() || stores.is_file()).then_some(stores);
        if stores.is_none() {
            notes.push(
                "Left out: the stores and the slow site. `just bench-files` builds their server."
                    .into(),
            );
        }
        let mut tools = Tools { sake, stores, versions: Vec::new(), present: Vec::new() };
        for Tool { name, version_flag, remedy } in [CP, AGE, GFSPLIT, ZFEC, TIME] {
            match version(name, version_flag) {
                Some(version) => {
                    tools.present.push(name);
                    tools.versions.push(format!("{name} {version}").trim_end().into());
                }
                None => notes.push(format!("Left out: {name} is missing. Try `{remedy}`.")),
            }
        }
        Ok(tools)
    }

    pub fn has(&self, tool: &Tool) -> bool {
        self.present.contains(&tool.name)
    }
}

/// The given path, or else where cargo puts `usual` when it builds this executable too.
fn locate(given: Option<&Path>, usual: &str) -> Result<PathBuf> {
    Ok(match given {
        Some(given) => path::absolute(given)?,
        None => env::current_exe()?.with_file_name(format!("{usual}{EXE_SUFFIX}")),
    })
}

/// The first number on the first line that the program prints, if any. None if it does not run.
fn version(program: &str, flag: &str) -> Option<String> {
    let output = Command::new(program).arg(flag).stdin(Stdio::null()).output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout);
    let mut words = text.lines().next().unwrap_or("").split([' ', ')']);
    let number = words.find(|word| word.trim_start_matches('v').starts_with(char::is_numeric));
    output.status.success().then(|| number.unwrap_or("").to_owned())
}
