name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # On Debian and as root, the tests install Synapse, Chromium, Firefox and WebKit by themselves.
    container:
      image: node:20-bookworm
      options: --init --shm-size=1g
    timeout-minutes: 30
    steps:
      # Side by side, so that the linters do not read the spec.
      - uses: actions/checkout@v4
        with:
          path: matrix-stores
          # The upgrade tests run the released code.
          fetch-depth: 0
      - uses: actions/checkout@v4
        with:
          repository: matrix-org/matrix-spec
          ref: v1.19
          path: matrix-spec
      - run: MATRIX_SPEC_DIR="$GITHUB_WORKSPACE/matrix-spec" matrix-stores/.ci/run
