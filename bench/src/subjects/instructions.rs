//! Finds out which instructions a subject really runs on this CPU.
//!
//! A library picks its code by rules that change from version to version, and may leave the CPU's
//! widest instructions unused. So nothing is inferred: a child process makes one short call, and
//! this one steps through it as a debugger would, decoding each instruction.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use iced_x86::{CpuidFeature, Decoder, DecoderOptions, Instruction};
use nix::sys::ptrace;
use nix::sys::signal::{Signal, raise};
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::Pid;

use crate::results::case::{Case, Setting};
use crate::size::KIB;
use crate::subjects::{self, Buffers};

/// The subcommand that starts the child.
const COMMAND: &str = "traced-call";

/// Long enough for every library's main loop.
const BYTES: usize = 16 * KIB;

/// By then a call is well into its main loop.
const MAX_STEPS: usize = 12_000;

/// Such as `VAES, 256 bits`. None where the system does not allow tracing.
pub fn observe(case: &Case) -> Option<String> {
    let case = case.with(Setting { bytes: BYTES, threads: 1, ..case.setting });
    let mut child = Command::new(std::env::current_exe().ok()?)
        .args([COMMAND, &serde_json::to_string(&case).ok()?])
        .stdin(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .ok()?;
    let instructions = step_through(Pid::from_raw(child.id() as i32));
    // Both fail only if the child has already ended.
    let _ = child.kill();
    let _ = child.wait();
    instructions.ok().map(|instructions| describe(&instructions))
}

/// The child's side: stops just before one call and just after it.
pub fn traced_call(case: &str) -> Result<()> {
    let case: Case = serde_json::from_str(case)?;
    ensure!(case.setting.bytes == BYTES, "a traced call has {BYTES} bytes");
    let mut workload = subjects::workload(&case)?;
    let mut buffers = Buffers {
        plaintext: &vec![1; BYTES],
        stored: &mut vec![1; workload.stored_len()],
        output: &mut vec![1; BYTES],
    };
    // A first call binds symbols and detects the CPU, which is no part of the work.
    workload.forward(&mut buffers, 1)?;
    ptrace::traceme()?;
    raise(Signal::SIGSTOP)?;
    workload.forward(&mut buffers, 1)?;
    Ok(raise(Signal::SIGSTOP)?)
}

fn step_through(child: Pid) -> Result<Vec<Instruction>> {
    let has_stopped_for = |signal| -> Result<bool> {
        Ok(waitpid(child, None)? == WaitStatus::Stopped(child, signal))
    };
    ensure!(has_stopped_for(Signal::SIGSTOP)?, "the child cannot be traced");
    let memory = File::open(format!("/proc/{child}/mem"))?;
    let mut instructions = Vec::new();
    while instructions.len() < MAX_STEPS {
        let mut code = [0; 15];
        let len = memory.read_at(&mut code, ptrace::getregs(child)?.rip)?;
        instructions.push(Decoder::new(64, &code[..len], DecoderOptions::NONE).decode());
        ptrace::step(child, None)?;
        if !has_stopped_for(Signal::SIGTRAP)? {
            break;
        }
    }
    Ok(instructions)
}

/// Names the most used AES or GFNI instructions, or else the most used vector registers.
fn describe(instructions: &[Instruction]) -> String {
    let mut counts = BTreeMap::<(bool, &str, usize), usize>::new();
    for instruction in instructions.iter().filter(|i| i.op0_register().is_vector_register()) {
        let has = |feature| instruction.cpuid_features().contains(&feature);
        let bits = 8 * instruction.op0_register().size();
        let (is_special, name) = match bits {
            _ if has(CpuidFeature::VAES) => (true, "VAES"),
            _ if has(CpuidFeature::AES) => (true, "AES-NI"),
            _ if has(CpuidFeature::GFNI) => (true, "GFNI"),
            512 => (false, "AVX-512"),
            256 => (false, "AVX2"),
            _ if has(CpuidFeature::AVX) => (false, "AVX"),
            _ => (false, "SSE"),
        };
        *counts.entry((is_special, name, bits)).or_default() += 1;
    }
    // Any code moves a few vectors about.
    counts.retain(|&(is_special, ..), count| is_special || *count * 5 > instructions.len());
    match counts.into_iter().max_by_key(|&((is_special, ..), count)| (is_special, count)) {
        Some(((_, name, bits), _)) => format!("{name}, {bits} bits"),
        None => "scalar".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADD: &[u8] = &[0x48, 0x01, 0xC8];
    const VPXOR_256: &[u8] = &[0xC5, 0xFD, 0xEF, 0xC1];
    const AESENC: &[u8] = &[0x66, 0x0F, 0x38, 0xDC, 0xC1];
    const VAESENC_128: &[u8] = &[0xC4, 0xE2, 0x79, 0xDC, 0xC1];
    const VAESENC_256: &[u8] = &[0xC4, 0xE2, 0x7D, 0xDC, 0xC1];
    const VAESENC_512: &[u8] = &[0x62, 0xF2, 0x7D, 0x48, 0xDC, 0xC1];

    #[test]
    fn the_main_loop_gives_the_name() {
        for (code, expected) in [
            ([AESENC.repeat(9), VPXOR_256.repeat(30)], "AES-NI, 128 bits"),
            ([VAESENC_128.repeat(9), VAESENC_256.repeat(2)], "AES-NI, 128 bits"),
            ([VAESENC_128.repeat(2), VAESENC_256.repeat(9)], "VAES, 256 bits"),
            ([VAESENC_512.repeat(9), ADD.repeat(99)], "VAES, 512 bits"),
            ([VPXOR_256.repeat(9), ADD.repeat(9)], "AVX2, 256 bits"),
            ([VPXOR_256.repeat(2), ADD.repeat(99)], "scalar"),
        ] {
            let code = code.concat();
            let instructions: Vec<_> =
                Decoder::new(64, &code, DecoderOptions::NONE).into_iter().collect();
            assert_eq!(describe(&instructions), expected);
        }
    }
}
