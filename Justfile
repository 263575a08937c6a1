sake_bench := "cargo run --release --package sake-bench --"
sake_bench_peers := "cargo run --release --package sake-bench --features peers --"
documents := "README.md docs/benchmarks.md docs/scheme-speeds.md docs/paper-claims.md"

set positional-arguments

# List the recipes
default:
    @just --list --unsorted

# Run the tests
test:
    cargo test --workspace

# Run the main flows against a second S3 server, moto
test-s3:
    scripts/test-s3

# Test the Python package's wheel with the real clients; needs Python 3.11
test-python *args:
    scripts/python test "$@"

# Fuzz the parsers; needs cargo-fuzz
fuzz *args:
    scripts/fuzz "$@"

# List the changes to the schemes, dispersal, format and repair that no test notices
mutants *args:
    scripts/mutants "$@"

# Install the last commit outside the checkout, and try it
check-install:
    scripts/check-install

# Sweep every scheme, then draw the charts and the report
bench *args:
    {{ sake_bench }} "$@"

# Measure the sake command on files and throttled stores, beside cp, age, gfsplit and zfec
bench-files *args:
    cargo build --release --package sake-cli --bin sake --example throttled_stores
    {{ sake_bench }} files "$@"

# Measure the Python package beside AESGCM and the sake command
bench-python *args:
    scripts/python speed "$@"

# Measure storing and restoring many small files beside tar and age; try `1000000 0` for a million
bench-folders *args:
    cargo build --release --package sake-cli --bin sake
    scripts/bench-folders "${CARGO_TARGET_DIR:-target}/release/sake" "$@"

# Time list, verify and repair of many sets on SFTP, S3 and rclone sites 75 ms away; try s3 --sets 3000, or --large 200
bench-sites *args:
    cargo bench --package sake-cli --bench distant_sites -- "$@"

# Measure each ratio that the engine is tuned for, beside its goal; try --rows aegis --runs 1
bench-goals *args: peer-packages
    {{ sake_bench_peers }} goals "$@"

# Measure SSAKE and rossake-aegis against OpenSSL, intel-ipsec-mb and the crates, and parity against ISA-L
bench-peers: peer-packages
    {{ sake_bench_peers }} run --subjects ctr,kernel:ctr,ssake,rossake-aegis,peer:memcpy,peer:aegis,peer:ring-gcm,peer:openssl{{ if arch() == "x86_64" { ",peer:ipsec-mb,peer:ipsec-mb-gcm" } else { "" } }} \
        --ops share,reconstruct,share-in-place,reconstruct-in-place --sizes 16KiB,256KiB,1GiB --threads 1,2 --out target/bench-peers
    {{ sake_bench_peers }} run --subjects kernel:parity,peer:isa-l --ops parity --threshold 3 --shares 5 \
        --sizes 192KiB --threads 1 --out target/bench-peers/3-of-5
    {{ sake_bench_peers }} run --subjects kernel:parity,peer:isa-l --ops parity --threshold 10 --shares 16 \
        --sizes 640KiB --threads 1 --out target/bench-peers/10-of-16

# Fail if the working tree is slower than REF (default: the merge base, or the parent on main)
bench-check *args:
    @scripts/bench-check "$@"

# Count the gate's false alarms on one build, and its catches of a kernel made 7% slower
prove-gate:
    scripts/prove-gate

# Show that the model test of the rules fails when a rule is taken out
prove-rules *args:
    scripts/prove-rules "$@"

# Measure each kernel on each back end with criterion
bench-kernels *args:
    cargo bench --package sake-bench --bench kernels -- "$@"

# Repeat the paper's experiment, with plain and with tuned code
paper *args:
    {{ sake_bench }} paper "$@"

# Play the paper's security games against every scheme
games *args:
    {{ sake_bench }} games "$@"

# Measure everything with peers, and keep it as the record of this CPU and back end
record: peer-packages
    rm -rf target/record
    cargo build --release --package sake-cli --bin sake --example throttled_stores
    {{ sake_bench_peers }} --out target/record
    {{ sake_bench_peers }} paper --out target/record
    {{ sake_bench_peers }} files --out target/record
    {{ sake_bench_peers }} record target/record
    {{ sake_bench_peers }} doc-tables {{ documents }}

# Keep a results file or folder, also from another machine, as a record, and show it in the docs
add-record *args: && doc-tables
    {{ sake_bench }} record "$@"

# Rewrite the tables and charts in the docs from records/
doc-tables:
    {{ sake_bench }} doc-tables {{ documents }}

# Check that no secret steers a branch or an address, and that no uninitialised byte comes out
check-valgrind *parts:
    scripts/check-valgrind "$@"

# Look for undefined behaviour in the engine; needs rustup, for nightly Rust
check-miri *backends:
    scripts/check-miri "$@"

# Check the test vectors on emulated x86-64 CPUs that lack the newer instructions
check-cpus:
    cargo build --release --package sake-bench
    scripts/check-cpus "${CARGO_TARGET_DIR:-target}/release/sake-bench"

# Run the AVX-512 and GFNI kernels' tests on an emulated CPU, for machines that lack them
check-avx512:
    scripts/check-avx512

# Test for ARM under qemu and for Windows under wine, and check for macOS; needs Debian 12
check-platforms *parts:
    scripts/check-platforms "$@"

# Check the ARM inner loops, and estimate their cycles with llvm-mca
estimate-arm: (check-platforms "estimate")

[private]
peer-packages:
    #!/bin/sh
    command -v "${CC:-cc}" >/dev/null || { echo "The peers need a C compiler: install build-essential" >&2; exit 1; }
    missing=
    need() { echo "#include <$1>" | "${CC:-cc}" ${CFLAGS:-} -E - >/dev/null 2>&1 || missing="$missing $2"; }
    command -v pkg-config >/dev/null || missing=" pkg-config"
    need openssl/evp.h libssl-dev
    need isa-l/erasure_code.h libisal-dev
    [ "{{ arch() }}" != x86_64 ] || need intel-ipsec-mb.h libipsec-mb-dev
    [ -z "$missing" ] || { echo "The peers need these Debian packages, or their like:$missing" >&2; exit 1; }
