//! A call wipes its stack only as deep as it is expected to reach. This measures that it reaches no deeper.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::hint::black_box;
use std::os::unix::fs::FileExt;

use sake_engine::{Backend, Key, Records, Scheme, Sharing};

const PAINT: u8 = 0xA7;
const PAINTED: usize = 384 << 10;
const LONGER_THAN_ANY_KERNELS_ZEROS: usize = 1024;

/// Returns the lowest address that it painted.
#[inline(never)]
fn paint_stack() -> u64 {
    black_box(&mut [PAINT; PAINTED]).as_ptr().addr() as u64
}

/// How many zeros lie at the deep end of what `call` wrote to the stack. None do if it went deeper
/// than it wiped.
#[inline(never)]
fn margin(call: &mut dyn FnMut()) -> usize {
    let (memory, mut stack) = (File::open("/proc/self/mem").unwrap(), vec![0; PAINTED]);
    // A first call may start threads and look up symbols, before any secret is about.
    call();
    let start = paint_stack();
    call();
    memory.read_exact_at(&mut stack, start).unwrap();
    let deepest = stack.iter().position(|&byte| byte != PAINT).unwrap();
    // The wiping leaves a return address and a few words of its own.
    stack[deepest + 64..].iter().take_while(|&&byte| byte == 0).count()
}

#[test]
fn every_call_stays_within_what_it_wipes() {
    let key = Key::generate().unwrap();
    let mut too_deep = Vec::new();
    for &backend in Backend::ALL.iter().filter(|backend| backend.is_available()) {
        for &scheme in Scheme::ALL {
            for (k, n, len) in
                [(4, 4, 1001), (4, 4, 393_007), (20, 20, 50_000), (3, 5, 70_001), (2, 2, 4 << 20)]
            {
                let Ok(sharing) = Sharing::new(scheme, k, n) else { continue };
                let sharing = sharing.with_backend(backend).unwrap();
                let (plaintext, layout) = (vec![1; len], sharing.layout(len).unwrap());
                let wraps = scheme == Scheme::SsakeWrap;
                let share = || match wraps {
                    true => sharing.wrap(&[1; 16], &plaintext).unwrap(),
                    false => sharing.share(&key, &plaintext).unwrap(),
                };
                let (shares, mut buffer) = (share(), vec![1; layout.in_place_len()]);
                let mut in_place = buffer.clone();
                let calls: [(&str, &mut dyn FnMut()); 5] = [
                    ("share", &mut || drop(share())),
                    ("reconstruct", &mut || match wraps {
                        true => drop(sharing.unwrap(&shares[n - k..]).unwrap()),
                        false => drop(sharing.reconstruct(&key, &shares[n - k..]).unwrap()),
                    }),
                    ("rebuild", &mut || drop(sharing.rebuild(&shares, 0).unwrap())),
                    ("share in place", &mut || {
                        sharing.share_in_place(&key, &mut buffer, len).unwrap()
                    }),
                    // These are no shares, so a scheme may refuse them.
                    ("reconstruct in place", &mut || {
                        _ = sharing.reconstruct_in_place(&key, &mut in_place, len)
                    }),
                ];
                for (name, call) in calls {
                    if (name == "rebuild" && k == n) || (name.ends_with("in place") && wraps) {
                        continue;
                    }
                    if margin(call) < LONGER_THAN_ANY_KERNELS_ZEROS {
                        too_deep
                            .push(format!("{name}: {scheme}, {k} of {n}, {len} bytes, {backend}"));
                    }
                }
            }
        }
    }
    assert_eq!(too_deep, [""; 0]);
}

#[test]
fn every_call_on_records_stays_within_what_it_wipes() {
    let mut too_deep = Vec::new();
    for &backend in Backend::ALL.iter().filter(|backend| backend.is_available()) {
        for (k, n, len, context_len) in
            [(2, 2, 0, 0), (2, 3, 4096, 80), (3, 5, 70_001, 81), (20, 30, 999, 5000)]
        {
            let records = Records::new(Key::generate().unwrap(), k, n).unwrap();
            let records = records.with_backend(backend).unwrap();
            let (plaintext, context) = (vec![1; len], vec![2; context_len]);
            let share = || records.share(&plaintext, &context).unwrap();
            let mut places: Vec<_> = share().into_iter().map(Some).collect();
            places[..n - k].fill(None);
            let calls: [(&str, &mut dyn FnMut()); 2] = [
                ("share", &mut || drop(share())),
                ("reconstruct", &mut || drop(records.reconstruct(&places, &context).unwrap())),
            ];
            for (name, call) in calls {
                if margin(call) < LONGER_THAN_ANY_KERNELS_ZEROS {
                    too_deep.push(format!("{name}: {k} of {n}, {len} bytes, {backend}"));
                }
            }
        }
    }
    assert_eq!(too_deep, [""; 0]);
}

#[test]
fn a_call_that_wipes_nothing_has_no_margin() {
    assert_eq!(margin(&mut || _ = black_box(&mut [1_u8; 2000])), 0);
}
