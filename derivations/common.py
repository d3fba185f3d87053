"""Where derivations find third-party data and write their pages."""

from __future__ import annotations

import os
from pathlib import Path

from garchmoments.errors import DataError
from garchmoments.textfile import write_atomically
from garchmoments.typeset import Table

ROOT = Path(__file__).resolve().parent.parent
PAGES = ROOT / "docs" / "derivations"


def data_file(name: str) -> Path:
    """A third-party data file, from the folder that GARCHMOMENTS_DATA names."""
    path = Path(os.environ.get("GARCHMOMENTS_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.is_file():
        raise DataError(f"no data file {path}; set GARCHMOMENTS_DATA to the folder that holds it")
    return path


def page_text(parts: list[str | Table]) -> str:
    """Paragraphs of Markdown and tables, as one page."""
    blocks = (part if isinstance(part, str) else part.to_markdown() for part in parts)
    return "\n\n".join(block.strip() for block in blocks) + "\n"


def write_page(name: str, parts: list[str | Table]) -> None:
    """Write docs/derivations/<name>.md."""
    PAGES.mkdir(parents=True, exist_ok=True)
    write_atomically(PAGES / f"{name}.md", page_text(parts))
