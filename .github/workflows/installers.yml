name: Installers

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # The oldest Linux at hand, since the program runs on that C library or a newer one.
        os: [ubuntu-22.04, windows-2022, macos-14]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: System packages
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y $(grep -v '^#' resources/debian-packages.txt) binutils xauth xdotool xvfb
      - name: NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --no-progress -y

      - name: Build
        run: python packaging/build.py

      - name: Install and try, on Linux
        if: runner.os == 'Linux'
        run: |
          sudo apt-get install -y --no-install-recommends ./dist/ionodesk_*.deb
          xvfb-run -a -s "-screen 0 1366x768x24" python packaging/smoke.py /usr/bin/ionodesk
      - name: Install, try and uninstall, on Windows
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $folder = "$env:RUNNER_TEMP\IonoDesk"
          Start-Process (Get-Item dist\*-setup.exe).FullName -ArgumentList "/S", "/D=$folder" -Wait
          python packaging/smoke.py "$folder\ionodesk.exe"
          if ($LASTEXITCODE) { exit $LASTEXITCODE }
          Start-Process "$folder\uninstall.exe" -ArgumentList "/S", "_?=$folder" -Wait
          if (Test-Path "$folder\ionodesk.exe") { throw "The program was not removed" }
      - name: Unpack and try, on macOS
        if: runner.os == 'macOS'
        run: |
          ditto -x -k dist/*.zip "$RUNNER_TEMP"
          python packaging/smoke.py "$RUNNER_TEMP/IonoDesk.app/Contents/MacOS/ionodesk"

      - uses: actions/upload-artifact@v4
        with:
          name: ionodesk-${{ runner.os }}
          path: dist/
