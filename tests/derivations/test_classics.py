"""Building a page runs its proofs; the committed page must be what comes out."""

import pytest

from derivations.classics import results
from derivations.common import PAGES, page_text
from derivations.ho_tsui import weights
from derivations.klaassen import identities


@pytest.mark.parametrize("script", [results, weights, identities], ids=lambda script: script.NAME)
def test_the_page_is_proved(script):
    assert page_text(script.page()) == (PAGES / f"{script.NAME}.md").read_text("utf-8")
