//! Every call of every bare scheme, with sound shares and with damaged ones.

use sake_engine::valgrind::as_if_large;
use sake_engine::{Backend, Key, Scheme, Share, Sharing};

use crate::watch::{self, expect_plaintext, expect_secret, output, revealed, up_to};

/// Around a block and the kernels' batches, and on both sides of copying fragments together.
const LENGTHS: [usize; 12] = [75, 0, 1, 15, 16, 17, 128, 511, 1024, 1345, 3100, 17_001];

/// Between them, these run every kernel.
const EVERY_KERNEL: [Scheme; 5] = [
    Scheme::Ssake,
    Scheme::RossakeAegis,
    Scheme::RossakeTurbo,
    Scheme::Bastion,
    Scheme::RivestAont,
];

pub fn check(backend: Backend) {
    let key = Key::generate().unwrap();
    expect_secret(key.as_bytes(), 16);
    for &scheme in if cfg!(miri) { &EVERY_KERNEL } else { Scheme::ALL } {
        if cfg!(miri) && (scheme, backend) == (Scheme::RossakeTurbo, Backend::Avx512) {
            println!("NOT RUN: Keccak on {backend}, for which Miri lacks an instruction");
            continue;
        }
        let shapes = [
            Sharing::new(scheme, 2, 4),
            Sharing::new(scheme, 2, 2),
            Sharing::weighted(scheme, &[3, 0, 1]),
            Sharing::new(scheme, 3, 5),
            Sharing::new(scheme, 17, 17),
        ];
        // Not every scheme has parity or weights.
        let shapes: Vec<Sharing> = shapes.into_iter().flatten().collect();
        for sharing in up_to(1, &shapes) {
            let sharing = sharing.clone().with_backend(backend).unwrap();
            for &len in up_to(1, &LENGTHS) {
                every_call(&sharing, &key, len);
            }
            every_call(&as_if_large(sharing), &key, if cfg!(miri) { 4200 } else { 13_003 });
        }
    }
    if !cfg!(miri) {
        // Threads take AEGIS's chunks of 64 KiB whole, so it needs several.
        let sharing = Sharing::new(Scheme::RossakeAegis, 2, 3).unwrap();
        every_call(&as_if_large(sharing.with_backend(backend).unwrap()), &key, 140_001);
    }
}

fn every_call(sharing: &Sharing, key: &Key, len: usize) {
    if sharing.scheme() == Scheme::SsakeWrap {
        return wrap(sharing, len);
    }
    let shares = sharing.share(key, &watch::plaintext(len)).unwrap();
    shares.iter().for_each(|share| output(share.bytes()));
    // With parity, the last `k` need recovery.
    let quorum = &shares[sharing.n() - sharing.k()..];
    expect_plaintext(&sharing.reconstruct(key, quorum).unwrap(), len);
    if cfg!(miri) && (len > LENGTHS[0] || sharing.scheme() != Scheme::RossakeAegis) {
        // The other calls differ only in safe code that all schemes have in common.
        return;
    }
    if sharing.k() < sharing.n() {
        let rebuilt = sharing.rebuild(quorum, 0).unwrap();
        assert!(revealed(rebuilt.bytes()) == revealed(shares[0].bytes()));
    }
    with_damage(sharing, key, quorum);
    into_buffers(sharing, key, len);
    in_place(sharing, key, len);
}

fn with_damage(sharing: &Sharing, key: &Key, quorum: &[Share]) {
    let (last, sound) = quorum.split_last().unwrap();
    let mut bytes = last.bytes().to_vec();
    let Some(byte) = bytes.last_mut() else { return };
    *byte ^= 1;
    let damaged = Share::new(sharing, last.index(), last.plaintext_len(), bytes).unwrap();
    // Most schemes cannot tell, and give wrong bytes.
    if let Ok(wrong) = sharing.reconstruct(key, sound.iter().chain([&damaged])) {
        output(&wrong);
    }
    assert!(
        sharing.reconstruct(key, quorum.iter().chain([&damaged])).is_err(),
        "two copies differ"
    );
}

fn into_buffers(sharing: &Sharing, key: &Key, len: usize) {
    let layout = sharing.layout(len).unwrap();
    let mut shares: Vec<_> = (0..sharing.n()).map(|i| vec![0; layout.share_len(i)]).collect();
    sharing.share_into(key, &watch::plaintext(len), &mut shares).unwrap();
    shares.iter().for_each(|share| output(share));
    let given: Vec<_> = shares.iter().map(Vec::as_slice).enumerate().rev().collect();
    let mut restored = vec![0; len];
    sharing.reconstruct_into(key, &given, &mut restored).unwrap();
    expect_plaintext(&restored, len);
    _ = sharing.reconstruct_into(&Key::generate().unwrap(), &given, &mut restored);
    output(&restored);
}

fn in_place(sharing: &Sharing, key: &Key, len: usize) {
    let layout = sharing.layout(len).unwrap();
    let mut buffer = vec![0; layout.in_place_len()];
    buffer[layout.plaintext_range()].copy_from_slice(&watch::plaintext(len));
    sharing.share_in_place(key, &mut buffer, len).unwrap();
    output(&buffer);
    let mut under_wrong_key = buffer.clone();
    _ = sharing.reconstruct_in_place(&Key::generate().unwrap(), &mut under_wrong_key, len);
    output(&under_wrong_key);
    sharing.reconstruct_in_place(key, &mut buffer, len).unwrap();
    output(&buffer);
    expect_plaintext(&buffer[layout.plaintext_range()], len);
}

fn wrap(sharing: &Sharing, len: usize) {
    let counter = watch::plaintext(16);
    let shares = sharing.wrap(counter.first_chunk().unwrap(), &watch::plaintext(len)).unwrap();
    shares.iter().for_each(|share| output(share.bytes()));
    let (first, mut text) = sharing.unwrap(&shares[sharing.n() - sharing.k()..]).unwrap();
    expect_plaintext(&*first, 16);
    expect_plaintext(&text, len);

    let mut buffers: Vec<_> = shares.iter().map(|share| vec![0; share.bytes().len()]).collect();
    sharing.wrap_into(&first, &text, &mut buffers).unwrap();
    buffers.iter().for_each(|buffer| output(buffer));
    for damage in [0, 1] {
        buffers[0][0] ^= damage;
        let given: Vec<_> = buffers.iter().map(Vec::as_slice).enumerate().collect();
        output(&*sharing.unwrap_into(&given, &mut text).unwrap());
        output(&text);
    }
}
