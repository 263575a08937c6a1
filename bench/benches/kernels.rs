//! Each kernel on each back end of this CPU, in cache and on one thread.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use sake_engine::{Backend, internals};

const LEN: usize = 64 << 10;

fn backends() -> impl Iterator<Item = Backend> {
    Backend::ALL.iter().copied().filter(|backend| backend.is_available())
}

fn streams(criterion: &mut Criterion) {
    let input = vec![1; LEN];
    let mut output = vec![0; LEN];
    for backend in backends() {
        let mut group = criterion.benchmark_group(backend.name());
        group.throughput(Throughput::BytesDecimal(LEN as u64));
        for (name, kernel) in internals::kernels(backend).expect("the back end is available") {
            group.bench_function(name, |bencher| bencher.iter(|| kernel(&input, &mut output)));
        }
    }
}

fn parity(criterion: &mut Criterion) {
    for backend in backends() {
        let mut group = criterion.benchmark_group(backend.name());
        for (k, extra) in [(3, 2), (10, 6)] {
            let data = vec![1; k * LEN];
            let mut parity = vec![0; extra * LEN];
            let data: Vec<&[u8]> = data.chunks(LEN).collect();
            let mut parity: Vec<&mut [u8]> = parity.chunks_mut(LEN).collect();
            group.throughput(Throughput::BytesDecimal((k * LEN) as u64));
            group.bench_function(format!("parity-{k}+{extra}"), |bencher| {
                bencher.iter(|| internals::parity(backend, &data, &mut parity));
            });
        }
    }
}

criterion_group!(kernels, streams, parity);
criterion_main!(kernels);
