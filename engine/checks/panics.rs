//! Calls that are cut off half way, by an error or by a panic on any of their threads.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::panic::{self, AssertUnwindSafe, catch_unwind};

use sake_engine::stream::{Credential, ShareSet};
use sake_engine::valgrind::{as_if_large, panic_at_claim};
use sake_engine::{Backend, Key, Scheme, Sharing};

use crate::files::{self, LEN, SEGMENT};
use crate::watch::{self, output, up_to};

const PLANTED: &str = "planted";

pub fn hide_planted_ones() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        // The second is how a helper's panic reaches the caller.
        if !matches!(info.payload().downcast_ref(), Some(&(PLANTED | "a scoped thread panicked"))) {
            usual(info);
        }
    }));
}

pub fn check(backend: Backend) {
    let schemes = [Scheme::Ssake, Scheme::Rossake, Scheme::RossakeAegis, Scheme::Pss];
    for &scheme in up_to(1, &schemes) {
        let sharing = Sharing::new(scheme, 2, 3).unwrap().with_backend(backend).unwrap();
        for &claim in up_to(1, &[2, 1, 3]) {
            in_a_pass(&as_if_large(sharing.clone()), claim);
        }
    }
    let keys = [Credential::generate_key().unwrap()];
    for &end in up_to(1, &[End::Panic, End::Error]) {
        for &after in up_to(1, &[2 * SEGMENT, 0, 10, 4 * SEGMENT]) {
            in_a_stream(&keys, backend, end, after);
        }
    }
}

fn in_a_pass(sharing: &Sharing, claim: usize) {
    let key = Key::generate().unwrap();
    let len = match sharing.scheme() {
        Scheme::RossakeAegis => 140_000,
        _ if cfg!(miri) => 1200,
        _ => 4200,
    };
    let plaintext = watch::plaintext(len);
    let shares = sharing.share(&key, &plaintext).unwrap();
    let interrupt = |call: &mut dyn FnMut()| {
        panic_at_claim(claim);
        assert!(catch_unwind(AssertUnwindSafe(call)).is_err(), "no thread panicked");
    };
    interrupt(&mut || _ = sharing.share(&key, &plaintext));
    interrupt(&mut || _ = sharing.reconstruct(&key, &shares[1..]));

    let mut buffers: Vec<_> = shares.iter().map(|share| vec![0; share.bytes().len()]).collect();
    interrupt(&mut || _ = sharing.share_into(&key, &plaintext, &mut buffers));
    buffers.iter().for_each(|buffer| output(buffer));
    let given = [(0, shares[0].bytes()), (1, shares[1].bytes())];
    let mut restored = vec![0; len];
    interrupt(&mut || _ = sharing.reconstruct_into(&key, &given, &mut restored));
    output(&restored);
}

#[derive(Clone, Copy)]
enum End {
    Error,
    Panic,
}

/// Memory that gives out once so many bytes have been read or written. It shows each one that it is
/// given to the tool, and so also a buffer that it is only meant to fill.
struct Failing {
    bytes: Cursor<Vec<u8>>,
    left: usize,
    end: End,
}

impl Failing {
    fn new(bytes: Vec<u8>, left: usize, end: End) -> Self {
        Self { bytes: Cursor::new(bytes), left, end }
    }

    fn allow(&mut self, buffer: &[u8]) -> io::Result<usize> {
        output(buffer);
        match (self.left, self.end) {
            (0, End::Error) => Err(io::Error::other(PLANTED)),
            (0, End::Panic) => panic::panic_any(PLANTED),
            (left, _) => Ok(left.min(buffer.len())),
        }
    }
}

impl Read for Failing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let allowed = self.allow(buffer)?;
        self.bytes.read(&mut buffer[..allowed]).inspect(|count| self.left -= count)
    }
}

impl Write for Failing {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.allow(buffer).inspect(|count| self.left -= count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Failing {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

fn in_a_stream(keys: &[Credential], backend: Backend, end: End, after: usize) {
    let fails = |call: &mut dyn FnMut() -> Result<(), Box<dyn std::error::Error>>| {
        assert!(!catch_unwind(AssertUnwindSafe(call)).is_ok_and(|result| result.is_ok()));
    };
    let sink = |left| Failing::new(Vec::new(), left, end);
    let splitter = files::splitter(Scheme::RossakeAes, backend);
    let plaintext = watch::plaintext(LEN);
    let outputs = || [usize::MAX, after, usize::MAX].map(sink);
    fails(&mut || {
        let input = Failing::new(plaintext.clone(), after, end);
        Ok(splitter.split(keys, input, &mut [usize::MAX; 3].map(sink)).map(drop)?)
    });
    fails(&mut || Ok(splitter.split(keys, &plaintext[..], &mut outputs()).map(drop)?));
    fails(&mut || {
        let mut writer = splitter.writer(keys, outputs())?;
        writer.write_all(&plaintext)?;
        Ok(writer.finish().map(drop)?)
    });

    let shares = files::split(&splitter, keys, LEN);
    // Opening a set reads a sector at each end of a share.
    let open = |left: usize| {
        let source = |share: &Vec<u8>| Failing::new(share.clone(), left.saturating_add(8192), end);
        let mut set = ShareSet::open(shares[1..].iter().map(source), None)?.with_threads(3);
        set.unlock(keys).map(|()| set)
    };
    fails(&mut || Ok(open(usize::MAX)?.join(sink(after)).map(drop)?));
    fails(&mut || Ok(open(after / 2)?.join(sink(usize::MAX)).map(drop)?));
    let mut restored = vec![0; LEN];
    fails(&mut || Ok(open(after / 2)?.into_reader()?.read_exact(&mut restored)?));
    output(&restored);
}
