//! Analyses a second of frames and plates, each with all its load cases and checks.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use flockwork::bench::Model;

const BATCH: usize = 20;

fn analyses(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("analyses");
    group.throughput(Throughput::Elements(BATCH as u64));
    for (name, config, settings) in [
        ("two-bay frame", "frame-two-bay", &[][..]),
        ("ten-storey frame", "frame-ten-storey", &[]),
        ("plate", "plate-cantilever", &[]),
        ("plate, mesh size 1", "plate-cantilever", &["problem.mesh.size=1"]),
    ] {
        let mut model = Model::open(format!("{}/configs/{config}.toml", env!("CARGO_MANIFEST_DIR")), settings).unwrap();
        let designs = model.random_designs(BATCH);
        group.bench_function(name, |bencher| bencher.iter(|| model.evaluate(&designs).unwrap()[0]));
    }
}

criterion_group!(benches, analyses);
criterion_main!(benches);
