import functools

import pytest

from vatican._trials import continuing, drawing


@pytest.fixture
def designs_once(monkeypatch):
    """Designs do not depend on the seed, so a test over many seeds looks for each only once."""
    together, alone = map(functools.cache, (drawing.strata_designs, drawing.design_for))
    monkeypatch.setattr(drawing, "design_for", alone)
    monkeypatch.setattr(continuing, "design_for", alone)
    monkeypatch.setattr(drawing, "strata_designs", lambda a, *more: together(a, *map(tuple, more)))
