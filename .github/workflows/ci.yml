# This workflow has not been run yet.
name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

env:
  # A new compiler brings new lints and other speeds, so it arrives in a commit of its own.
  RUSTUP_TOOLCHAIN: 1.95.0

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run

  platforms:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo test --locked --no-fail-fast --package sake-engine --package sake-vault --package sake-cli
      - run: cargo test --locked --release --package sake-engine --test stack --test wiping
      - run: cargo run --locked --release --package sake-bench -- --max-size 4MiB --samples 6 --out target/sweep

  least-rust:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    env:
      # `rust-version` in Cargo.toml.
      RUSTUP_TOOLCHAIN: 1.89.0
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo check --workspace --locked

  binaries:
    if: github.ref_type == 'tag'
    needs: [checks, platforms, least-rust]
    strategy:
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: |
          cargo install --locked --path cli --root package
          cp README.md LICENSE-* package/bin
          tar czf "sake-$(rustc --print host-tuple).tar.gz" -C package/bin .
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}
          path: sake-*.tar.gz

  release:
    needs: binaries
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --verify-tag sake-*.tar.gz
        env:
          GH_TOKEN: ${{ github.token }}

  speed:
    if: github.ref_type != 'tag'
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      # A pull request is checked out merged into today's main, which is that merge's first parent.
      # A push names what main was before it. A first or forced one cannot, and gets the default.
      - env:
          BEFORE: ${{ github.event_name == 'pull_request' && 'HEAD^1' || github.event.before }}
        run: scripts/bench-check $(git rev-parse --quiet --verify "$BEFORE^{commit}")
      - if: ${{ !cancelled() && hashFiles('target/bench-check/report.md') != '' }}
        run: cat target/bench-check/report.md >>"$GITHUB_STEP_SUMMARY"
