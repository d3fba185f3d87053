"""A MkDocs hook: a line ``<!-- api: module -->`` becomes the reference of its public names."""

from __future__ import annotations

import importlib
import re
from typing import Any


def _entries(match: re.Match[str]) -> str:
    module = importlib.import_module(match[1])
    objects = (getattr(module, name) for name in module.__all__)
    return "\n\n".join(f"::: {x.__module__}.{x.__name__}" for x in objects)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"^<!-- api: ([\w.]+) -->$", _entries, markdown, flags=re.MULTILINE)
