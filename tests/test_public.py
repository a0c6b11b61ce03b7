from pathlib import Path

import pytest

from tests.surface import PACKAGES, pinned, required, surface


@pytest.fixture(scope="module")
def offered():
    return surface()


def test_nothing_that_was_released_is_gone_or_asks_for_more(offered):
    for name, words in pinned().items():
        assert name in offered
        assert set(words) - required(words) <= set(offered[name]), name
        assert required(offered[name]) <= required(words), name


def test_nothing_becomes_public_by_accident(offered):
    known = pinned()
    new = [name for name, words in offered.items() if name not in known or set(words) - set(known[name])]
    assert not new, "if this is meant, run python -m tests.surface"


def test_every_public_name_is_in_the_manual():
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    names = [name.rpartition(".") for name in pinned()]
    assert not [name for package, _, name in names if package[4:] in PACKAGES and f"`{name}`" not in page]
