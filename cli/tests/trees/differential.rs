//! Random trees, packed by other programs, must come out as GNU tar unpacks them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, PermissionsExt, lchown, symlink};

use rand::prelude::*;
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps};

use super::*;

const PYTHON: &str = "python3 -c 'import sys, tarfile
with tarfile.open(\"in\", \"w\", format=getattr(tarfile, sys.argv[1])) as archive: archive.add(sys.argv[2])'";

/// A `tame` tree has only what the oldest formats can hold.
fn grow(root: &Path, seed: u64, tame: bool) {
    let rng = &mut StdRng::seed_from_u64(seed);
    fs::create_dir(root).unwrap();
    let mut all = vec![root.to_owned()];
    let is_folder = |path: &&PathBuf| path.symlink_metadata().unwrap().is_dir();
    for number in 0..60 {
        let folders = all
            .iter()
            .filter(is_folder)
            .filter(|path| !tame || path.iter().count() < root.iter().count() + 4);
        let path = folders
            .choose(rng)
            .unwrap()
            .join(OsStr::from_bytes(&[name(rng, tame), number.to_string().into()].concat()));
        let linkable = all.iter().filter(|path| path.is_symlink() || path.is_file()).choose(rng);
        match (rng.random_range(0..10), linkable) {
            (0..3, _) => fs::create_dir(&path).unwrap(),
            (3, _) => symlink(OsStr::from_bytes(&[&b"..//"[..], &name(rng, tame)].concat()), &path)
                .unwrap(),
            (4, Some(target)) => fs::hard_link(target, &path).unwrap(),
            (5, _) if !tame && rng.random() => {
                rustix::fs::mkfifoat(CWD, &path, 0o600.into()).unwrap()
            }
            (5 | 6, _) => {
                let file = fs::File::create(&path).unwrap();
                let extents = *[0, 1, 3, 60].choose(rng).unwrap();
                for extent in 0..extents {
                    let offset = extent * 16384 + rng.random_range(0..8000);
                    file.write_all_at(&random_bytes(rng.random_range(1..3000)), offset).unwrap();
                }
                if rng.random() {
                    file.set_len(1_000_003).unwrap();
                }
            }
            _ => fs::write(
                &path,
                random_bytes(*[0, 1, 511, 512, 513, 9000, SEGMENT + 1].choose(rng).unwrap()),
            )
            .unwrap(),
        }
        all.push(path);
    }
    all.iter().rev().for_each(|path| stamp(path, rng, tame));
}

fn name(rng: &mut StdRng, tame: bool) -> Vec<u8> {
    let pieces: [&[u8]; 9] =
        [b"a", b" ", b"-", "é📦".as_bytes(), b"\n", b"=", b"\\", b"\xFF", &[b'n'; 45]];
    let pieces = if tame { &pieces[..3] } else { &pieces[..] };
    (0..rng.random_range(1..=5)).flat_map(|_| pieces.choose(rng).unwrap().to_vec()).collect()
}

fn stamp(path: &Path, rng: &mut StdRng, tame: bool) {
    if is_root() {
        let ids = if tame { &[0, 4242][..] } else { &[0, 1, 4242, 3_000_000] };
        lchown(path, ids.choose(rng).copied(), ids.choose(rng).copied()).unwrap();
    }
    if !path.is_symlink() {
        let readable = if is_root() { 0 } else { 0o500 };
        let mode = rng.random_range(0..if path.is_dir() { 0o4000 } else { 0o1000 }) | readable;
        fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    }
    let times = [0, 1, 1_700_000_000, -1, -300_000_000, 9_000_000_000];
    let tv_sec = *times[..if tame { 3 } else { 6 }].choose(rng).unwrap();
    let time =
        Timespec { tv_sec, tv_nsec: *[0, 250_000, 500_000_000, 123_456_789].choose(rng).unwrap() };
    let times = Timestamps { last_access: time, last_modification: time };
    rustix::fs::utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW).unwrap();
}

/// Each packer makes the file `in` of the folder that is named after it. `SAKE_TEST_SEEDS` tries more trees.
fn compare(program: &str, wild: &[&str], tame: &[&str]) {
    let seeds = std::env::var("SAKE_TEST_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let desk = Desk::new();
        if !can(&desk, &format!("command -v {program}")) {
            return;
        }
        for (tree, packers) in [("wild", wild), ("tame", tame)] {
            grow(&desk.path(tree), seed + 1000 * program.len() as u64, tree == "tame");
            for packer in packers {
                // bsdtar fails for a name that is not UTF-8, though it stores it. The count below shows that.
                desk.shell(&format!("rm -f in; export LC_ALL=C.UTF-8; {packer} {tree} 2>said"));
                sh(
                    &desk,
                    "mkdir theirs; LC_ALL=C.UTF-8 tar xpf in --delay-directory-restore -C theirs 2>said",
                );
                store(&desk, "in").exits(0);
                assert_eq!(extract(&desk, "ours").exits(0).stderr, "", "{packer}, seed {seed}");
                let (ours, theirs) = (describe(&desk.path("ours")), describe(&desk.path("theirs")));
                for (path, expected) in &theirs {
                    assert_eq!(
                        ours.get(path),
                        Some(expected),
                        "{path:?} from {packer}, seed {seed}"
                    );
                }
                assert_eq!((ours.len(), theirs.len()), (61, 61), "{packer}, seed {seed}");
                sh(&desk, "chmod -R u+rwx ours theirs; rm -r ours theirs");
            }
        }
        sh(&desk, "chmod -R u+rwx .");
    }
}

#[test]
fn archives_of_gnu_tar() {
    let wild = [
        "tar cf in -H gnu",
        "tar cSf in -H gnu",
        "tar cSf in -H oldgnu",
        "tar cf in -H posix",
        "tar cSf in -H posix --sparse-version 0.0",
        "tar cSf in -H posix --sparse-version 0.1",
        "tar cSf in -H posix --sparse-version 1.0",
    ];
    compare("tar", &wild, &["tar cf in -H ustar", "tar cf in -H v7"]);
}

#[test]
fn archives_of_bsdtar() {
    let wild = ["bsdtar cf in", "bsdtar cf in --format pax"];
    let tame = [
        "bsdtar cf in --format gnutar",
        "bsdtar cf in --format ustar",
        "bsdtar cf in --format v7tar",
    ];
    compare("bsdtar", &wild, &tame);
}

#[test]
fn archives_of_python() {
    let [pax, gnu, ustar] =
        ["PAX", "GNU", "USTAR"].map(|format| format!("{PYTHON} {format}_FORMAT"));
    compare("python3", &[&pax, &gnu], &[&ustar]);
}

#[test]
fn archives_of_sake() {
    let packer = "pack() { sake split $1 c d --key key --name own && sake join c d --name own --key key -o in; rm c/* d/*; }; pack";
    compare("sake", &[packer], &[]);
}

#[test]
fn a_long_name_in_the_two_fields_of_ustar() {
    let desk = Desk::new();
    let path = format!("{}/{}", "p".repeat(150), "n".repeat(100));
    sh(
        &desk,
        &format!("mkdir -p $(dirname {path}); echo text > {path}; tar cf in -H ustar {path}"),
    );
    store(&desk, "in").exits(0);
    extract(&desk, "out").exits(0);
    assert_eq!(desk.read(format!("out/{path}")), b"text\n");
}
