# The tests on real Windows and macOS. This workflow has not run yet.
name: Windows and macOS

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}

      - name: Install Mosquitto on Windows
        if: runner.os == 'Windows'
        # Its service would hold port 1883, which some tests need.
        run: |
          choco install mosquitto --yes --no-progress
          Get-Service mosquitto -ErrorAction Ignore | Stop-Service
          Add-Content $env:GITHUB_PATH "C:\Program Files\mosquitto"

      - name: Install Mosquitto on macOS
        if: runner.os == 'macOS'
        run: |
          brew install mosquitto
          echo "$(brew --prefix)/sbin" >> "$GITHUB_PATH"

      - run: python dev.py test
      - run: python dev.py test-slow
