"""How values and results print, in a terminal, a notebook or a paper."""

from garchmoments.typeset.tables import Displayable, Table
from garchmoments.typeset.values import LAG, escape_latex, latex, record_latex, text

__all__ = ["LAG", "Displayable", "Table", "escape_latex", "latex", "record_latex", "text"]
