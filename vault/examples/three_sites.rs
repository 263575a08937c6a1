//! Stores a file at three sites, and reads a range back while one of them is gone.
//!
//! ```sh
//! cargo run --example three_sites
//! ```

use std::error::Error;
use std::io::{Read, Seek, SeekFrom, Write};

use sake_vault::{Credential, Options, Vault};

fn main() -> Result<(), Box<dyn Error>> {
    // Real sites would be, say, "/mnt/disk", "s3://bucket/shares" and "sftp://nas/shares".
    let [a, b, c] = [tempfile::tempdir()?, tempfile::tempdir()?, tempfile::tempdir()?];
    let vault = Vault::open([a.path(), b.path(), c.path()], Options::new().k(2))?;
    // A real key is kept: `to_key_file` gives its text, and `from_key_file` reads that.
    let keys = [Credential::generate_key()?];

    let mut writer = vault.create("rows.txt", &keys)?;
    for row in 0..200_000 {
        writeln!(writer, "row {row:06}")?;
    }
    let stored = writer.finish()?;
    println!("Stored {} bytes as set {}.", stored.bytes, stored.fingerprint);

    a.close()?;
    let mut reader = vault.read("rows.txt", &keys)?;
    let mut row = [0; 11];
    reader.seek(SeekFrom::Start(123_456 * row.len() as u64))?;
    reader.read_exact(&mut row)?;
    assert_eq!(&row, b"row 123456\n");
    print!("Two of the three sites give: {}", str::from_utf8(&row)?);
    Ok(())
}

#[test]
fn it_runs() {
    main().unwrap();
}
