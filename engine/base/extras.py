"""Libraries that only some features need."""

import importlib
from types import ModuleType

from colmol.engine.errors import InputError


def require(module: str) -> ModuleType:
    """Import a module of an extra, which is named as its package, in lower case."""
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        package = module.partition(".")[0]
        command = f"pip install 'colmol[{package.lower()}]'"
        raise InputError(f"this needs {package} ({cause}); install it with: {command}") from None
