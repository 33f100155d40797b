"""Imports the optional dependencies, which the package's extras install."""

import importlib
from types import ModuleType

from sensitivity.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module, or raise an error that says which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module}, which is not installed. Install the extra '{extra}': "
            f'run pip install ".[{extra}]" in the project\'s folder, or pip install {module}.'
        ) from None
