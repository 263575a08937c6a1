name: CI

on:
  push:
    branches: [main]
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
      - run: .ci/run

  speed:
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
