name: Installers

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-2022, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"

      # The tests of the report read it with Poppler's pdftotext, and skip without it.
      - name: System packages, on Linux
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          grep -v '^#' resources/debian-packages.txt | xargs sudo apt-get install -y fonts-dejavu-core poppler-utils
      - name: System packages, on macOS
        if: runner.os == 'macOS'
        run: brew install poppler
      - name: System packages, on Windows
        if: runner.os == 'Windows'
        run: |
          & "$env:CONDA\Scripts\conda.exe" create -qy -p "$env:RUNNER_TEMP\poppler" --override-channels -c conda-forge poppler
          Add-Content $env:GITHUB_PATH "$env:RUNNER_TEMP\poppler\Library\bin"

      - name: Install
        run: python -m pip install --constraint packaging/constraints.txt -e ".[dev]"
      # The public GNSS files are not in the repository, so the tests that need them skip.
      - name: The test suite
        run: python -m pytest -n auto

  build:
    needs: test
    strategy:
      fail-fast: false
      matrix:
        # The program runs on the C library that it was built with, or a newer one. So Linux builds in Debian 12.
        # The pinned netCDF4 has no wheel for a macOS before 15.
        include:
          - { os: ubuntu-24.04, container: "python:3.11-bookworm" }
          - { os: windows-2022, container: "" }
          - { os: macos-15, container: "" }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        if: runner.os != 'Linux'
        with:
          python-version: "3.11"

      - name: Build, install and try, on Linux
        if: runner.os == 'Linux'
        run: |
          apt-get update
          grep -v '^#' resources/debian-packages.txt | xargs apt-get install -y binutils xauth xdotool xvfb
          python packaging/build.py
          apt-get install -y --no-install-recommends ./dist/ionodesk_*.deb
          xvfb-run -a -s "-screen 0 1366x768x24" python packaging/smoke.py /usr/bin/ionodesk
      - name: NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --no-progress -y
      - name: Build, install, try and uninstall, on Windows
        if: runner.os == 'Windows'
        run: python packaging/build.py --try
      - name: Build, unpack and try, on macOS
        if: runner.os == 'macOS'
        run: |
          python packaging/build.py
          ditto -x -k dist/*.zip "$RUNNER_TEMP"
          python packaging/smoke.py "$RUNNER_TEMP/IonoDesk.app/Contents/MacOS/ionodesk"

      - uses: actions/upload-artifact@v7
        with:
          name: ionodesk-${{ runner.os }}
          path: dist/
