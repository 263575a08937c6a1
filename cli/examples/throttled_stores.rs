//! Throttled S3 stores on loopback, for timing the command.
//!
//! `throttled_stores FOLDER COUNT BYTES_A_SECOND` keeps the stores' data in `FOLDER`, and names them
//! `store1`, `store2` and so on in `FOLDER/sites.toml`, along with `silent`, which never answers,
//! and `distant`, which has latency and limits each connection, as real stores do.
//! It prints that file's path when it is ready, and serves until its standard input closes.

#[path = "../tests/stores/server/mod.rs"]
mod server;

use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Duration;
use std::{fs, io};

use clap::Parser;

use server::{Fault, Server, config_entry};

#[derive(Parser)]
struct Args {
    folder: PathBuf,
    count: u8,
    /// For each store, in each direction
    bytes_a_second: NonZeroU64,
    /// Before each answer of the distant store
    #[arg(default_value = "75")]
    latency_millis: u64,
    /// For each connection to the distant store
    #[arg(default_value = "4000000")]
    connection_bytes_a_second: NonZeroU64,
}

fn main() -> io::Result<()> {
    let Args { folder, count, bytes_a_second, latency_millis, connection_bytes_a_second } =
        Args::parse();
    let mut config = String::new();
    for name in (1..=count)
        .map(|number| format!("store{number}"))
        .chain(["silent".into(), "distant".into()])
    {
        let server = Server::start(&folder.join(&name), Some(bytes_a_second.get()));
        let fault = match &*name {
            "silent" => Some(Fault::Silent),
            "distant" => Some(Fault::Distant(
                Duration::from_millis(latency_millis),
                connection_bytes_a_second.get(),
            )),
            _ => None,
        };
        server.proxy.inject(move |_| fault);
        config += &config_entry(&name, server.address);
    }
    let config_file = folder.join("sites.toml");
    fs::write(&config_file, config)?;
    println!("{}", config_file.display());
    io::copy(&mut io::stdin(), &mut io::sink()).map(drop)
}
