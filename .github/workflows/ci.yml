name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tox:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", env: py311 }
          - { python: "3.12", env: py312 }
          - { python: "3.13", env: py313 }
          - { python: "3.11", env: oldestdeps }
          - { python: "3.11", env: "lint,test,build_docs,package" }
          - { python: "3.11", env: "training,browser" }
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install tox
      - run: tox -e ${{ matrix.env }}
