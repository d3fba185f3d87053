"""A Griffe extension that fences the examples and aligned lists of plain docstrings."""

from __future__ import annotations

import re
from typing import Any

import griffe


def _fenced(paragraph: str) -> str:
    if paragraph.startswith(">>>"):
        return f"```pycon\n{paragraph}\n```"
    if re.match(r"``[^\n]*?``  +\S", paragraph):
        return f"```text\n{paragraph.replace('``', '')}\n```"
    # Outside code spans, these marks are mathematics and not emphasis.
    return re.sub(r"(``.*?``)|[_*]", lambda m: m[1] or "\\" + m[0], paragraph, flags=re.DOTALL)


class Fences(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = "\n\n".join(map(_fenced, obj.docstring.value.split("\n\n")))
