//! What the gate and a worker say to each other: one JSON value a line.
//!
//! Builds of any age meet here, so treat it as a stored format. Unknown fields are ignored, which
//! leaves room for additions; any other change raises [`VERSION`], and two versions refuse each other.
//!
//! `sake-bench worker` prints a [`Greeting`], and then answers each [`Request`] with one [`Reply`]
//! until its input closes:
//!
//! ```text
//! < {"protocol":1,"debug_build":false}
//! > {"reserve":{"room":2097152,"touched":1048576}}
//! < {"reserved":{}}
//! > {"load":{"subject":"ssake","setting":{"op":"share","bytes":1024,"k":4,"n":4,"threads":1},"backend":null,"core":0}}
//! < {"loaded":{"calls":150}}
//! > {"sample":{"calls":150}}
//! < {"sampled":{"nanos":400000}}
//! ```

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use crate::results::case::Setting;

pub const VERSION: u32 = 1;

/// The subcommand that starts a worker.
pub const COMMAND: &str = "worker";

/// A worker's first line. `protocol` stays in every version.
#[derive(Serialize, Deserialize)]
pub struct Greeting {
    pub protocol: u32,
    #[serde(default)]
    pub debug_build: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request {
    /// Set aside buffers of `room` bytes, and give pages to the first `touched` of each.
    Reserve { room: usize, touched: usize },
    /// Check this case's answer and get ready to time it. No back end means the build's best.
    Load { subject: String, setting: Setting, backend: Option<String>, core: usize },
    /// Time so many calls of the loaded case.
    Sample { calls: u32 },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reply {
    Reserved {},
    Loaded {
        calls: u32,
    },
    Sampled {
        nanos: u64,
    },
    /// The build does not know the request, or its subject, op or back end.
    Unknown {
        reason: String,
    },
    Failed {
        reason: String,
    },
}

pub fn send(pipe: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    pipe.write_all(&line)?;
    pipe.flush()
}
