"""Write docs/notebooks/ and docs/images/.

``python -m examples.build`` writes all; names such as ``arma`` or ``pictures`` choose some.
"""

from __future__ import annotations

import io
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

from examples import gallery, pages
from garchmoments.textfile import write_atomically

DOCS = Path(__file__).resolve().parents[1] / "docs"
_DPI, _COLOURS = 110, 128


def _write_png(path: Path, content: bytes) -> None:
    """With a palette, which takes a third of the bytes."""
    image = Image.open(io.BytesIO(content)).convert("RGB")
    image = image.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(small := io.BytesIO(), "png", optimize=True)
    write_atomically(path, small.getvalue())


def _write_picture(name: str, ax: Any) -> None:
    ax.figure.savefig(content := io.BytesIO(), format="png", dpi=_DPI)
    plt.close(ax.figure)
    _write_png(DOCS / "images" / name, content.getvalue())


def write_pictures() -> None:
    """The pictures of the README and of docs/pictures.md."""
    plt.switch_backend("agg")
    _write_picture("regions.png", gallery.published_regions())
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, ax in gallery.examples(DOCS / "pictures.md"):
            _write_picture(name, ax)


def write_notebook(path: Path) -> None:
    """Run a notebook, and replace its page and pictures."""
    words, pictures = pages.page(path, pages.run(path))
    folder, name = DOCS / "notebooks", pages.page_name(path)
    for old in folder.glob(f"{name}-*.png"):
        old.unlink()
    for file, content in pictures.items():
        _write_png(folder / file, content)
    write_atomically(folder / f"{name}.md", words)


def main(chosen: list[str]) -> None:
    notebooks = {pages.page_name(path): path for path in pages.NOTEBOOKS}
    known = [*notebooks, "pictures"]
    if unknown := set(chosen) - set(known):
        sys.exit(f"unknown name {min(unknown)!r}; known: {', '.join(known)}")
    for name in chosen or known:
        print(name, flush=True)
        if name in notebooks:
            write_notebook(notebooks[name])
        else:
            write_pictures()


if __name__ == "__main__":
    main(sys.argv[1:])
