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
        os: [ubuntu-22.04, windows-2022, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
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
        # The oldest Linux at hand, since the program runs on that C library or a newer one.
        # The pinned netCDF4 has no wheel for a macOS before 15.
        os: [ubuntu-22.04, windows-2022, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: Build, install and try, on Linux
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          grep -v '^#' resources/debian-packages.txt | xargs sudo apt-get install -y binutils xauth xdotool xvfb
          python packaging/build.py
          sudo apt-get install -y --no-install-recommends ./dist/ionodesk_*.deb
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

      - uses: actions/upload-artifact@v4
        with:
          name: ionodesk-${{ runner.os }}
          path: dist/
