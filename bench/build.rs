//! Records what the binary was built from, and binds the peers' C libraries.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

/// The crates whose code runs inside a timed call.
const TIMED_CRATES: &[&str] = &[
    "sake-engine",
    "aegis",
    "aes",
    "blake3",
    "ctr",
    "getrandom",
    "keccak",
    "rayon",
    "ring",
    "sha2",
];

fn main() {
    let rustc = env::var("RUSTC").unwrap_or_else(|_| "rustc".into());
    let facts = [
        ("COMPILER", stdout_of(&rustc, &["--version"])),
        ("COMMIT", commit()),
        ("CRATES", Some(crate_versions())),
        ("TARGET", env::var("TARGET").ok()),
        ("PROFILE", env::var("PROFILE").ok()),
    ];
    for (name, value) in facts {
        let value = value.as_deref().unwrap_or("unknown");
        println!("cargo::rustc-env=SAKE_{name}={value}");
    }
    watch("src");
    #[cfg(feature = "peers")]
    bind_peers();
}

fn stdout_of(program: &str, args: &[&str]) -> Option<String> {
    let output = Command::new(program).args(args).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    output.status.success().then(|| text.trim().to_owned())
}

/// Cargo would rerun this script on every build if it watched a path that does not exist.
fn watch(path: &str) {
    if Path::new(path).exists() {
        println!("cargo::rerun-if-changed={path}");
    }
}

fn commit() -> Option<String> {
    let git = |args: &[&str]| stdout_of("git", args);
    // An unpacked package may lie inside some unrelated repository.
    git(&["ls-files", "--error-unmatch", "../engine/Cargo.toml"])?;
    for file in ["HEAD", "logs/HEAD"] {
        watch(&git(&["rev-parse", "--git-path", file])?);
    }
    watch("../engine/src");
    watch("../vault/src");
    watch("../cli/src");
    watch("../Cargo.toml");
    let hash = git(&["rev-parse", "--short=12", "HEAD"])?;
    let changes = git(&[
        "--no-optional-locks",
        "status",
        "--porcelain",
        ".",
        "../engine",
        "../vault",
        "../cli",
        "../Cargo.lock",
        "../Cargo.toml",
    ])?;
    Some(if changes.is_empty() { hash } else { format!("{hash}-modified") })
}

/// `name version` pairs, joined by commas. A package has its own lock file, a checkout the workspace's.
fn crate_versions() -> String {
    let lock = ["Cargo.lock", "../Cargo.lock"].into_iter().find_map(|path| {
        watch(path);
        fs::read_to_string(path).ok()
    });
    let lock = lock.unwrap_or_default();
    // Of two versions of a crate the newer comes last, and is the one that our own code uses.
    let versions: BTreeMap<&str, &str> = lock
        .split("[[package]]")
        .filter_map(|entry| {
            let mut quoted = entry.split('"').skip(1).step_by(2);
            let (name, version) = (quoted.next()?, quoted.next()?);
            TIMED_CRATES.contains(&name).then_some((name, version))
        })
        .collect();
    Vec::from_iter(versions.iter().map(|(name, version)| format!("{name} {version}"))).join(",")
}

#[cfg(feature = "peers")]
fn bind_peers() {
    println!("cargo::rustc-link-lib=isal");
    let version = stdout_of("pkg-config", &["--modversion", "libisal"]);
    println!("cargo::rustc-env=SAKE_ISA_L={}", version.as_deref().unwrap_or("of unknown version"));
    if env::var("CARGO_CFG_TARGET_ARCH").as_deref() != Ok("x86_64") {
        return;
    }
    let shim = cc::Build::new()
        .file("src/subjects/peer/ipsec_mb.c")
        .opt_level(2)
        .try_compile("sake_ipsec_mb");
    match shim {
        Ok(()) => println!("cargo::rustc-link-lib=IPSec_MB"),
        Err(_) => println!(
            "cargo::error=the feature `peers` needs a C compiler and intel-ipsec-mb (Debian: libipsec-mb-dev)"
        ),
    }
}
