//! Shares the output of `openssl enc -aes-128-ctr` without its key, and gets it back.
//!
//! ```text
//! openssl rand -hex 16 > key.hex; openssl rand -hex 16 > iv.hex
//! openssl enc -aes-128-ctr -K "$(cat key.hex)" -iv "$(cat iv.hex)" -in report -out report.enc
//! cargo run --example wrap_openssl -- wrap report.enc iv.hex a b c
//! cargo run --example wrap_openssl -- unwrap back.enc back-iv.hex a c
//! openssl enc -d -aes-128-ctr -K "$(cat key.hex)" -iv "$(cat back-iv.hex)" -in back.enc
//! ```
//!
//! Any two of the three shares serve. They protect against a leaked key only once `report.enc`
//! and `iv.hex` are destroyed, and only if the IV was random and never got out.

use std::error::Error;
use std::fs::{self, File};
use std::io::Write;
use std::process::ExitCode;

use sake_engine::{Scheme, Share, Sharing};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const USAGE: &str = "usage: wrap_openssl wrap CIPHERTEXT IV_FILE SHARE SHARE SHARE\n       \
                     wrap_openssl unwrap CIPHERTEXT IV_FILE SHARE SHARE";

fn main() -> ExitCode {
    match run(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &[String]) -> Outcome {
    let sharing = Sharing::new(Scheme::SsakeWrap, 2, 3)?;
    match args {
        [verb, ciphertext, iv, shares @ ..] if verb == "wrap" && shares.len() == sharing.n() => {
            wrap(&sharing, ciphertext, iv, shares)
        }
        [verb, ciphertext, iv, shares @ ..] if verb == "unwrap" => {
            unwrap(&sharing, ciphertext, iv, shares)
        }
        _ => Err(USAGE.into()),
    }
}

fn wrap(sharing: &Sharing, ciphertext: &str, iv_file: &str, paths: &[String]) -> Outcome {
    let mut iv = [0; 16];
    hex::decode_to_slice(read(iv_file)?.trim_ascii(), &mut iv)
        .map_err(|_| format!("{iv_file} should hold the IV as 32 hex digits"))?;
    for (share, path) in sharing.wrap(&iv, &read(ciphertext)?)?.iter().zip(paths) {
        // The index and the length are public, and travel in front of the share.
        let len = share.plaintext_len() as u64;
        create(path, &[&[share.index() as u8][..], &len.to_le_bytes(), share.bytes()].concat())?;
    }
    Ok(())
}

fn unwrap(sharing: &Sharing, ciphertext: &str, iv_file: &str, paths: &[String]) -> Outcome {
    let load = |path: &String| -> Outcome<Share> {
        let stored = read(path)?;
        let (&[index, len @ ..], bytes) =
            stored.split_first_chunk::<9>().ok_or(format!("{path} is too short to be a share"))?;
        Ok(Share::new(sharing, index.into(), u64::from_le_bytes(len).try_into()?, bytes.to_vec())?)
    };
    let (iv, bytes) = sharing.unwrap(&paths.iter().map(load).collect::<Outcome<Vec<_>>>()?)?;
    create(ciphertext, &bytes)?;
    create(iv_file, hex::encode(*iv).as_bytes())
}

fn read(path: &str) -> Outcome<Vec<u8>> {
    Ok(fs::read(path).map_err(|error| format!("cannot read {path}: {error}"))?)
}

fn create(path: &str, bytes: &[u8]) -> Outcome {
    let written = File::create_new(path).and_then(|mut file| file.write_all(bytes));
    Ok(written.map_err(|error| format!("cannot create {path}: {error}"))?)
}

#[test]
fn gives_back_ciphertext_that_standard_ctr_decrypts() {
    use aes::cipher::{KeyIvInit, StreamCipher};

    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let call = |verb: &str, names: &str| {
        run(&[verb.to_owned()].into_iter().chain(names.split(' ').map(path)).collect::<Vec<_>>())
    };
    let crypt = |iv: [u8; 16], mut text: Vec<u8>| {
        ctr::Ctr128BE::<aes::Aes128>::new(&[1; 16].into(), &iv.into()).apply_keystream(&mut text);
        text
    };
    fs::write(path("enc"), crypt([0xAB; 16], vec![7; 1001])).unwrap();
    fs::write(path("iv"), "ab".repeat(16) + "\n").unwrap();
    call("wrap", "enc iv a b c").unwrap();
    assert!(call("unwrap", "back back-iv c").unwrap_err().to_string().contains("have 1, need 2"));
    call("unwrap", "back back-iv c b").unwrap();
    let iv = hex::decode(fs::read(path("back-iv")).unwrap()).unwrap().try_into().unwrap();
    assert_eq!(crypt(iv, fs::read(path("back")).unwrap()), [7; 1001]);
}
