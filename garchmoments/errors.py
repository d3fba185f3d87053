"""The errors and warnings of both packages."""

from __future__ import annotations

import importlib
from types import ModuleType


class GarchError(Exception):
    """Base of every error that garchmoments and simulate raise on purpose."""


class ParameterError(GarchError, ValueError):
    """A parameter, quantity, formula or option is not valid."""


class MomentDoesNotExist(GarchError):
    """The expectation asked for is infinite or undefined."""


class NoClosedForm(GarchError):
    """The quantity has no exact value that the theory can give."""


class Undecided(NoClosedForm):
    """A necessary condition for a moment holds, but no known sufficient one does."""


class DataError(GarchError, ValueError):
    """Data or a stored file cannot be used as they are."""


class TooLarge(GarchError):
    """The request is past a stated size limit."""


class MissingExtra(GarchError, ImportError):
    """An optional dependency is not installed."""


class GarchWarning(UserWarning):
    """A result is returned, with a caveat that the message names."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"this needs {module.partition('.')[0]}, from the '{extra}' extra of garchmoments: "
            f'run  pip install ".[{extra}]"  in a clone of garchmoments'
        ) from error
