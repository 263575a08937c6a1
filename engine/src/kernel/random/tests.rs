//! No two draws may ever be the same, whatever the threads and processes do.

use std::collections::HashSet;
use std::sync::mpsc::{Sender, channel};
use std::thread;

type Draw = [u8; 16];

fn draw() -> Draw {
    let mut bytes = [0; 16];
    super::fill(&mut bytes).unwrap();
    bytes
}

fn assert_all_differ(draws: impl IntoIterator<Item = Draw>, count: usize) {
    assert_eq!(HashSet::<Draw>::from_iter(draws).len(), count);
}

#[test]
fn every_length_is_filled_to_its_end() {
    for len in (0..300).chain([4096, 100_000]) {
        let mut ever_set = vec![0; len];
        for _ in 0..8 {
            let mut bytes = vec![0; len];
            super::fill(&mut bytes).unwrap();
            ever_set.iter_mut().zip(bytes).for_each(|(seen, byte)| *seen |= byte);
        }
        assert!(!ever_set.contains(&0), "{len}");
    }
}

#[test]
fn many_threads_at_once_draw_different_bytes() {
    let spawn = |_| thread::spawn(|| (0..2000).map(|_| draw()).collect::<Vec<_>>());
    let threads: Vec<_> = (0..64).map(spawn).collect();
    assert_all_differ(threads.into_iter().flat_map(|thread| thread.join().unwrap()), 64 * 2000);
}

#[test]
fn a_thread_can_draw_while_it_ends() {
    struct DrawOnDrop(Sender<Draw>);

    impl Drop for DrawOnDrop {
        fn drop(&mut self) {
            self.0.send(draw()).unwrap();
        }
    }

    thread_local! {
        static EARLY: std::cell::Cell<Option<DrawOnDrop>> = const { std::cell::Cell::new(None) };
        static LATE: std::cell::Cell<Option<DrawOnDrop>> = const { std::cell::Cell::new(None) };
    }
    let (sender, receiver) = channel();
    for _ in 0..100 {
        let sender = sender.clone();
        // In whichever order the system drops them, one outlives the thread's generator.
        let work = move || {
            EARLY.set(Some(DrawOnDrop(sender.clone())));
            sender.send(draw()).unwrap();
            LATE.set(Some(DrawOnDrop(sender)));
        };
        thread::spawn(work).join().unwrap();
    }
    drop(sender);
    assert_all_differ(receiver, 300);
}

#[test]
#[cfg(target_os = "linux")]
fn children_of_a_fork_draw_other_bytes_than_their_parent_and_each_other() {
    use std::io::{Read, Write, pipe};

    // A generator with bytes in store is the one that a child could repeat.
    let mut draws = vec![draw()];
    for _ in 0..10 {
        let (mut reader, mut writer) = pipe().unwrap();
        // SAFETY: the child takes no lock and allocates nothing, and leaves without running destructors.
        let child = unsafe { libc::fork() };
        if child == 0 {
            let failed = writer.write_all(&draw()).is_err();
            // SAFETY: it only ends the child.
            unsafe { libc::_exit(failed.into()) };
        }
        drop(writer);
        let mut theirs = [0; 16];
        reader.read_exact(&mut theirs).unwrap();
        // SAFETY: the status may be a null pointer.
        assert_eq!(unsafe { libc::waitpid(child, std::ptr::null_mut(), 0) }, child);
        draws.extend([theirs, draw()]);
    }
    assert_all_differ(draws, 21);
}

/// Whether the vDSO has the function, going by its names and not by the code under test.
#[cfg(vdso_getrandom)]
fn is_offered() -> bool {
    use std::io::Write;
    use std::os::unix::fs::FileExt;

    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let offered = maps.lines().filter(|line| line.ends_with("[vdso]")).any(|line| {
        let start = u64::from_str_radix(line.split('-').next().unwrap(), 16).unwrap();
        let mut image = [0; 4096];
        let read = std::fs::File::open("/proc/self/mem").unwrap().read_exact_at(&mut image, start);
        read.is_ok() && memchr::memmem::find(&image, b"_getrandom\0").is_some()
    });
    if !offered {
        writeln!(std::io::stderr(), "the vDSO's getrandom: NOT RUN, this kernel has none").unwrap();
    }
    offered
}

#[test]
#[cfg(vdso_getrandom)]
fn the_vdso_is_used_where_there_is_one_and_a_thread_gives_its_page_back() {
    assert_eq!(super::vdso::fill(&mut [0; 16]), is_offered());
    // The kernel marks the states' pages as droppable.
    let droppable_kib = || {
        let (mut size, mut total) = (0, 0);
        for line in std::fs::read_to_string("/proc/self/smaps").unwrap().lines() {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["Size:", kib, _] => size = kib.parse().unwrap(),
                ["VmFlags:", ref flags @ ..] if flags.contains(&"dp") => total += size,
                _ => {}
            }
        }
        total
    };
    if super::vdso::fill(&mut [0; 16]) {
        let page_kib = rustix::param::page_size() >> 10;
        assert!(droppable_kib() >= page_kib);
        assert_all_differ((0..1000).map(|_| thread::spawn(draw).join().unwrap()), 1000);
        // Other tests' threads hold some.
        assert!(droppable_kib() < 500 * page_kib);
    }
}
