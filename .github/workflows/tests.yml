name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python -m pip install -e ".[test]"
      - run: python -m playwright install --with-deps chromium
      - name: Name that browser to the tests
        shell: python
        run: |
          import os
          from playwright.sync_api import sync_playwright
          with sync_playwright() as playwright, open(os.environ["GITHUB_ENV"], "a") as variables:
              print(f"BCI_ONLINE_TEST_BROWSER={playwright.chromium.executable_path}", file=variables)
      - run: python -m pytest -n 4

  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: python -m pip install -e ".[dev]"
      - run: ruff check . && ruff format --check . && lint-imports && mypy
      - run: bash .ci/dependencies wheels
