name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  archives:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --component clippy,rustfmt && rustup default 1.95
      - name: Check that the tag is the version
        run: . release/rust.sh && test "$GITHUB_REF_NAME" = "v$version"
      - run: .ci/install-tools
      - run: release/make-archives
      - run: release/check-archive target/archives/dist/pintail-*
      - name: Draft the release
        run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes target/archives/dist/*
        env:
          GH_TOKEN: ${{ github.token }}
