name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  make:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", targets: lint test-all }
          - { os: ubuntu-latest, python: "3.13", targets: test-all }
          - { os: ubuntu-latest, python: "3.11", targets: test-lowest }
          - { os: ubuntu-latest, python: "3.13", targets: test-browser }
          - { os: macos-latest, python: "3.13", targets: test }
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Get the data files, or fail, so that no lesson is skipped
        run: make fetch
      - run: make ${{ matrix.targets }}

  # The same tests as `make test`. The Makefile does not work on Windows.
  windows:
    runs-on: windows-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m pip install --constraint requirements.lock --editable ".[teach,test,dev]"
      - name: Get the data files, or fail, so that no lesson is skipped
        run: epilab fetch
      - run: pytest --nbval --nbval-current-env -n auto --dist loadfile -m "not slow"
