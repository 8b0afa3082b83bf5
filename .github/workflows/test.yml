name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        debian: ["12", "13"] # Python 3.11 with FreeFem++ 4.11, and 3.13 with 4.15
    container:
      image: debian:${{ matrix.debian }}
      options: --init # reaps the processes that the tests kill
    steps:
      - name: Install Python and git
        run: |
          apt-get update
          apt-get install -y --no-install-recommends ca-certificates git python3 python3-venv
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Install FreeFem++, lint, check types and test
        run: scripts/test
        env:
          CI: "true" # a missing FreeFem++ fails the tests, and does not skip them
      - name: Run the larger cases
        run: scripts/test -m stress
        env:
          CI: "true"
