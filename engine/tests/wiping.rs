//! Searches this process's whole memory, stacks and freed heap included, for secrets after use.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, Cursor, Read, Write};
use std::os::unix::fs::FileExt;

use sake_engine::stream::{Credential, ShareSet, Splitter};
use sake_engine::{Backend, Key, Records, Scheme, Sharing, hazmat};
use zeroize::Zeroizing;

/// Sixteen secret bytes, each inverted, so that the search does not find its own copy.
type Hidden = [u8; 16];

const fn hide(secret: u128) -> Hidden {
    (!secret).to_be_bytes()
}

/// The key of FIPS 197's appendix A.1, and its first and last round keys after that.
const KEY: Hidden = hide(0x2B7E_1516_28AE_D2A6_ABF7_1588_09CF_4F3C);
const ROUND_1: Hidden = hide(0xA0FA_FE17_8854_2CB1_23A3_3939_2A6C_7605);
const ROUND_10: Hidden = hide(0xD014_F9A8_C9EE_2589_E13F_0CC8_B663_0CA6);
const IV: Hidden = hide(0x91C4_5E0B_77D2_3AF8_6C19_E5B3_48AD_0F62);
/// What `rossake-aegis` derives from those two.
const AEGIS_KEY: Hidden = hide(0x908B_9C94_0153_0619_5CBE_EC02_6BE1_B9EB);

/// Byte by byte, so that no register or stack slot of the test ever holds the secret.
fn reveal(hidden: &Hidden, into: &mut [u8]) {
    into.iter_mut().zip(hidden).for_each(|(byte, hidden)| *byte = black_box(!black_box(*hidden)));
}

/// The names of the secrets whose first twelve bytes are somewhere in writable memory. That finds a
/// counter that has moved on too.
fn leftovers(secrets: &[(&'static str, Hidden)]) -> Vec<&'static str> {
    let (memory, maps) =
        (File::open("/proc/self/mem").unwrap(), fs::read_to_string("/proc/self/maps").unwrap());
    let (mut found, mut buffer) = (Vec::new(), Zeroizing::new(vec![0; 1 << 16]));
    for line in maps.lines().filter(|line| line.contains(" rw")) {
        let mut bounds =
            line.split(['-', ' ']).map(|bound| u64::from_str_radix(bound, 16).unwrap());
        let (start, end) = (bounds.next().unwrap(), bounds.next().unwrap());
        for at in (start..end).step_by(buffer.len() - 16) {
            let len = buffer.len().min((end - at) as usize);
            let Ok(len) = memory.read_at(&mut buffer[..len], at) else { continue };
            for (name, hidden) in secrets {
                let is_rest =
                    |at: usize| (1..12).all(|i| buffer[..len].get(at + i) == Some(&!hidden[i]));
                if memchr::memchr_iter(!hidden[0], &buffer[..len]).any(is_rest)
                    && !found.contains(name)
                {
                    found.push(*name);
                }
            }
        }
    }
    found
}

fn in_memory(scheme: Scheme, backend: Backend, len: usize, while_alive: impl FnOnce()) {
    let k = if scheme.info().thresholds { 2 } else { 3 };
    let sharing = Sharing::new(scheme, k, 3).unwrap().with_backend(backend).unwrap();
    let mut bytes = Zeroizing::new(vec![0; 16]);
    reveal(&KEY, &mut bytes);
    let key = Key::from_bytes(bytes.first_chunk().unwrap());
    // Where the IV is public, another one is used.
    let is_shared = scheme.info().weights;
    let two_coins = is_shared
        || scheme == Scheme::Ssms
        || scheme.name().ends_with("aon")
        || scheme == Scheme::AontRs;
    let mut coins = Zeroizing::new(vec![0x33; if two_coins { 32 } else { 16 }]);
    if is_shared {
        reveal(&IV, &mut coins);
    }
    let shares = hazmat::share_with_coins(&sharing, &key, &vec![0; len], &coins).unwrap();
    assert_eq!(sharing.reconstruct(&key, &shares[3 - k..]).unwrap().len(), len);
    drop(bytes);
    while_alive();
}

/// A long context takes another way through the hash.
fn as_record(backend: Backend, context: &[u8]) {
    let mut bytes = Zeroizing::new(vec![0; 16]);
    reveal(&KEY, &mut bytes);
    let records = Records::new(Key::from_bytes(bytes.first_chunk().unwrap()), 2, 3).unwrap();
    let records = records.with_backend(backend).unwrap();
    let mut shares = records.share(&[0; 1001], context).unwrap();
    shares[0][30] ^= 1;
    let places: Vec<_> = shares.iter().map(Some).collect();
    assert_eq!(records.reconstruct(&places, context).unwrap().bad_share, Some(0));
}

fn in_files(scheme: Scheme, as_streams: bool) -> [(&'static str, Hidden); 2] {
    let keys = [Credential::generate_key().unwrap()];
    let splitter = Splitter::new(scheme, 2, 2).unwrap();
    let plaintext = vec![0; 6 << 20];
    let mut shares = vec![Vec::new(); 2];
    if as_streams {
        let mut writer = splitter.writer(&keys, shares).unwrap();
        writer.write_all(&plaintext).unwrap();
        shares = writer.finish().unwrap().1;
    } else {
        splitter.split(&keys, &plaintext[..], &mut shares).unwrap();
    }
    let text = keys[0].to_key_file().unwrap();
    let mut set = ShareSet::open(shares.iter().cloned().map(Cursor::new), None).unwrap();
    set.unlock(&[Credential::from_key_file(text.as_bytes()).unwrap()]).unwrap();
    if as_streams {
        // It stops while further stripes are on their way.
        let mut reader = set.into_reader().unwrap();
        io::copy(&mut (&mut reader).take(2 << 20), &mut io::sink()).unwrap();
        set = reader.into_set();
    } else {
        set.join(io::sink()).unwrap();
    }

    let digits = &text.lines().last().unwrap()["SAKE-KEY-1-".len()..];
    let piece = |share: &Vec<u8>, i: usize| black_box(share[share.len() - 48 + i]);
    let secrets = [
        (
            "user's key",
            std::array::from_fn(|i| !u8::from_str_radix(&digits[2 * i..][..2], 16).unwrap()),
        ),
        ("IV", std::array::from_fn(|i| !piece(&shares[0], i) ^ piece(&shares[1], i))),
    ];
    assert_eq!(leftovers(&secrets).len(), 2, "the search must find what is in use");
    drop(set);
    secrets
}

fn with_an_identity() -> [(&'static str, Hidden); 1] {
    // X25519 sets some bits of a key's first and last byte, so its middle is searched for.
    let file = Credential::generate_identity().unwrap().to_key_file().unwrap();
    let line = bech32::primitives::decode::CheckedHrpstring::new::<bech32::Bech32>;
    let mut bytes = line(file.lines().last().unwrap())
        .unwrap()
        .byte_iter()
        .skip(8)
        .map(|byte| !byte)
        .collect::<Vec<_>>()
        .into_iter();
    let secrets = [("identity", std::array::from_fn(|_| bytes.next().unwrap()))];
    let identity = [Credential::from_key_file(file.as_bytes()).unwrap()];
    let mut shares = vec![Vec::new(); 2];
    Splitter::new(Scheme::RossakeAes, 2, 2)
        .unwrap()
        .split(&identity, &b"text"[..], &mut shares)
        .unwrap();
    ShareSet::open(shares.iter().map(Cursor::new), None).unwrap().unlock(&identity).unwrap();
    assert_eq!(leftovers(&secrets).len(), 1, "the search must find what is in use");
    secrets
}

// One test, because a second would have secrets in use during the search.
#[test]
fn no_key_round_key_or_iv_outlives_its_use() {
    let secrets = [
        ("key", KEY),
        ("round key 1", ROUND_1),
        ("round key 10", ROUND_10),
        ("IV", IV),
        ("AEGIS key", AEGIS_KEY),
    ];
    in_memory(Scheme::Ssake, Backend::best(), 100, || {
        assert_eq!(leftovers(&secrets[..1]), ["key"])
    });
    for &backend in Backend::ALL.iter().filter(|backend| backend.is_available()) {
        for &scheme in Scheme::ALL
            .iter()
            .filter(|scheme| scheme.info().ind_cpa && **scheme != Scheme::SsakeWrap)
        {
            // The longer one is spread over the pool's threads.
            for len in [1001, (4 << 20) + 1] {
                in_memory(scheme, backend, len, || ());
                assert_eq!(leftovers(&secrets), [""; 0], "{scheme} on {backend}, {len} bytes");
            }
        }
        for context in [&[1; 8][..], &[1; 200], &[1; 5000]] {
            as_record(backend, context);
            assert_eq!(leftovers(&secrets), [""; 0], "record on {backend}, {}", context.len());
        }
    }
    for scheme in [Scheme::RossakeAes, Scheme::Ssake, Scheme::Rossake] {
        assert_eq!(leftovers(&in_files(scheme, false)), [""; 0], "{scheme} in files");
        assert_eq!(leftovers(&in_files(scheme, true)), [""; 0], "{scheme} in streams");
    }
    assert_eq!(leftovers(&with_an_identity()), [""; 0]);
}
