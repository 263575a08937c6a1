name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  speed:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      # What main was before this change. A first or forced push has none, and gets the default.
      - env:
          BEFORE: ${{ github.event.pull_request.base.sha || github.event.before }}
        run: scripts/bench-check $(git rev-parse --quiet --verify "$BEFORE^{commit}")
      - if: ${{ !cancelled() && hashFiles('target/bench-check/report.md') != '' }}
        run: cat target/bench-check/report.md >>"$GITHUB_STEP_SUMMARY"
