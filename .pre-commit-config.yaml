# python3 envs/run.py pre-commit install --hook-type pre-commit --hook-type pre-push
# The hooks use the project's locked environment, so they agree with .ci/run.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff check
        entry: python3 envs/run.py ruff check --force-exclude
        language: system
        types_or: [python, jupyter]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: python3 envs/run.py ruff format --check --force-exclude
        language: system
        types_or: [python, jupyter]
        require_serial: true
      - id: mypy
        name: mypy
        entry: python3 envs/run.py mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: derivations
        name: the derivations hold, and their outputs are current
        entry: python3 envs/run.py snakemake check_derivations
        language: system
        files: ^(lib|workflow|notebooks)/
        pass_filenames: false
        stages: [pre-push]
      - id: pytest
        name: pytest
        entry: python3 envs/run.py pytest
        language: system
        always_run: true
        pass_filenames: false
        stages: [pre-push]
