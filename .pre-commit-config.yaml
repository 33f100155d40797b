# The checks of `make lint`, before each commit. They run from the project's own environment, so
# that their versions are those of pyproject.toml. CONTRIBUTING.md says how to turn them on.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, pyi]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^(sensitivity/|kernels/|pyproject\.toml)
        pass_filenames: false
      - id: import-linter
        name: import contracts
        entry: .venv/bin/lint-imports
        language: system
        files: ^(sensitivity/|kernels/|pyproject\.toml)
        pass_filenames: false
