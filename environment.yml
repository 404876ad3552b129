# The programs that pip cannot install, at the versions that CI tests with:
#   conda env create --file environment.yml && conda activate metamux && pip install ".[sim]"
name: metamux
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  - actionlint=1.7.12
  - iverilog=13
  - verilator=5.052
  - yosys=0.69
