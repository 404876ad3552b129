# For your own repository: copy this to .github/workflows/, and set the repository variable
# METAMUX_SOURCE to where you got metamux, as in git+https://HOST/PATH/metamux.git@COMMIT.
# It tests the files that `metamux verilog --out rtl` wrote, as they are committed.
name: metamux regress

on: [push, pull_request]

permissions:
  contents: read

defaults:
  run:
    shell: bash -leo pipefail {0}

jobs:
  regress:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-name: metamux
          create-args: python=3.12 pip verilator=5.052
      - run: pip install "metamux[sim] @ ${METAMUX_SOURCE:?set this repository variable}"
        env:
          METAMUX_SOURCE: ${{ vars.METAMUX_SOURCE }}
      - run: metamux regress --rtl rtl --out regress.xml
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: metamux-regress
          path: regress.xml
