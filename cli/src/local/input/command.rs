//! The output of a command as the input. Unlike a pipe, it shows whether its producer succeeded.

use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use super::{FileInput, Input, unbuffered};
use crate::failure::{Error, Result, cannot, failed, usage};
use crate::text::shown;

const SHELL_OPERATORS: [&str; 7] = ["|", "||", "&&", ">", ">>", "<", "2>&1"];

pub struct CommandInput {
    output: FileInput,
    child: Running,
    /// Only the program is named in messages, since its arguments may hold a password.
    program: String,
    operator: Option<String>,
}

/// A command that is not left running if the split ends early.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl CommandInput {
    /// Cuts a command line into words as a shell would, but expands nothing.
    pub fn words(line: &str) -> Result<Vec<String>> {
        shlex::split(line).filter(|words| !words.is_empty()).ok_or_else(|| {
            usage("--from-command is empty, or has a quote that is not closed; give a program and its arguments")
        })
    }

    pub fn start(words: &[String], stdin: Stdio, expected: Option<u64>) -> Result<Self> {
        // A variable or a whole command line may stand in the program's place, with a password in it.
        let program = match words[0].split_once(['=', ' ', '\t', '\n']) {
            Some((start, _)) if !Path::new(&words[0]).exists() => shown(start) + "…",
            _ => shown(&words[0]),
        };
        let failed = |cause| match cannot(format!("run {program}"), &cause) {
            error if words[0].contains('=') => {
                failed(format!("{error}. No shell runs it, so put `env` before a variable"))
            }
            error => error,
        };
        let child =
            Command::new(&words[0]).args(&words[1..]).stdin(stdin).stdout(Stdio::piped()).spawn();
        let mut child = Running(child.map_err(failed)?);
        let pipe = unbuffered(child.0.stdout.take().expect("it was piped")).map_err(failed)?;
        let output = FileInput::new(pipe, format!("the output of {program}"), expected)?;
        let operator = words.iter().find(|word| SHELL_OPERATORS.contains(&word.as_str())).cloned();
        Ok(Self { output, child, program, operator })
    }

    fn operator_hint(&self) -> Option<String> {
        self.operator.as_ref().map(|operator| {
            format!("{} got {operator} as an argument, since no shell runs the command; for a pipeline write bash -o pipefail -c '...'", self.program)
        })
    }
}

impl Read for CommandInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.output.read(buffer)
    }
}

impl Input for CommandInput {
    fn expected_len(&self) -> Option<u64> {
        self.output.expected_len()
    }

    fn unreadable(&mut self, cause: &io::Error) -> Error {
        self.output.unreadable(cause)
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        let program = &self.program;
        let status =
            self.child.0.wait().map_err(|cause| cannot(format!("wait for {program}"), &cause))?;
        if !status.success() {
            let advice =
                self.operator_hint().unwrap_or("see its own messages for the cause".into());
            return Err(failed(format!(
                "{program} failed ({status}), so nothing was stored; {advice}"
            )));
        }
        Ok(self.output.finish()?.into_iter().chain(self.operator_hint()).collect())
    }
}
