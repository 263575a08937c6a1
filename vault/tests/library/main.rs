//! The library through its public interface, on folders and on S3 stores that each test starts on loopback.

mod cancelling;
mod desk;
mod errors;
mod hosts;
mod life_cycle;
#[cfg(target_os = "linux")]
mod process;
mod reading;
mod reports;
#[path = "../../../cli/tests/stores/server/mod.rs"]
mod server;
mod writing;

use std::fs;
use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use desk::*;
use sake_vault::report::*;
use sake_vault::*;
use server::Fault;
