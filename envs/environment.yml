# From the checkout's root: conda env create -f envs/environment.yml && conda activate carriersync
# Conda supplies Python; the packages are those of pyproject.toml.
name: carriersync
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - --editable ..[dev]
