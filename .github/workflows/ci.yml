name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # weekly, to meet new releases of the libraries
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  test:
    name: test (${{ matrix.os }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install libarchive, and the compiler and emulator for the exported C
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends \
            libarchive-tools gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
      - name: Install make
        if: runner.os == 'Windows'
        run: choco install make --no-progress
      - run: make test thorough STRICT=1
      - run: make lint
      - run: make firmware # without dailylife: the sizes, and the scores on simulated trials
        if: runner.os == 'Linux'

  newest:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"
          check-latest: true
      - run: make test CONSTRAINTS= TORCH= STRICT=1

  verify:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      FALLDET_DATA_DIR: ${{ github.workspace }}/.data
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - uses: actions/cache@v5
        with:
          path: .data
          key: data-${{ hashFiles('Makefile', 'falldet_cli/datasets/*.py') }}
      - run: make data STRICT=1
      - run: make verify STRICT=1 # skips the configs whose data must be fetched by hand
      - run: make agreement ARGS=wedafall
