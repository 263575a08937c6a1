//! Takes a file through its whole life at the sites that you name, and leaves them as they were. It is
//! also a quick way to try a provider.
//!
//! ```sh
//! cargo run --example life_cycle -- /mnt/disk s3://bucket/trial sftp://nas/trial
//! ```

use std::error::Error;
use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use sake_vault::report::Health;
use sake_vault::{
    Credential, ErrorKind, Event, Observer, Options, RemoveOptions, RepairOptions, ResplitOptions,
    Status, Vault,
};

struct Warnings;

impl Observer for Warnings {
    fn notify(&self, event: Event<'_>) {
        if let Event::Warning { message, .. } | Event::Waiting { message, .. } = event {
            eprintln!("  ({message})");
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let sites: Vec<String> = std::env::args().skip(1).collect();
    if sites.len() < 3 {
        return Err("give three sites or more".into());
    }
    let vault = Vault::open(&sites, Options::new().k(2))?.with_observer(Arc::new(Warnings));
    let keys = [Credential::generate_key()?];
    // Large enough to go to a store in parts.
    let bytes: Vec<u8> = (0..5_000_000_u32).flat_map(u32::to_le_bytes).collect();

    let mut writer = vault.create("trial", &keys)?;
    writer.write_all(&bytes)?;
    let stored = writer.finish()?;
    println!("Stored set {}.", stored.fingerprint);

    let mut reader = vault.read("trial", &keys)?;
    let mut number = [0; 4];
    reader.seek(SeekFrom::Start(4 * 1_234_567))?;
    reader.read_exact(&mut number)?;
    assert_eq!(u32::from_le_bytes(number), 1_234_567);
    drop(reader);
    println!("Read a range.");

    Vault::open(&sites[..1], Options::new())?.remove("trial")?;
    let listing = vault.list()?;
    assert!(listing.sets.iter().any(|set| set.name == "trial" && set.health == Health::Incomplete));
    assert_eq!(vault.verify("trial", &keys)?.status, Status::Repairable);
    vault.repair("trial", &[], &RepairOptions::new().to(&sites[0]))?;
    assert_eq!(vault.verify("trial", &keys)?.status, Status::Done);
    println!("Lost a share, and rebuilt it without the key.");

    let new_keys = [Credential::generate_key()?];
    let options = ResplitOptions::to(&sites).name("trial-2").credentials(&new_keys);
    let moved = vault.resplit("trial", &keys, &options)?;
    vault.remove(RemoveOptions::named(["trial"]).fingerprint(moved.old_fingerprint))?;
    assert!(vault.read("trial-2", &keys).is_err_and(|error| error.kind() == ErrorKind::WrongKey));
    let mut restored = Vec::new();
    vault.restore("trial-2", &new_keys, &mut restored)?;
    assert!(restored == bytes);
    println!("Moved it to a new key, and restored it.");

    vault.remove("trial-2")?;
    assert!(vault.read("trial-2", &keys).is_err_and(|error| error.kind() == ErrorKind::NotFound));
    println!("Removed it.");
    Ok(())
}
