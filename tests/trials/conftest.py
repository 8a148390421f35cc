import functools

import pytest

import vatican._planning.building
import vatican._trials.drawing


@pytest.fixture
def designs_once(monkeypatch):
    """Designs do not depend on the seed, so a test over many seeds looks for each only once."""
    building, drawing = vatican._planning.building, vatican._trials.drawing
    together = functools.cache(drawing.strata_designs)
    monkeypatch.setattr(building, "design_for", functools.cache(building.design_for))
    monkeypatch.setattr(drawing, "strata_designs", lambda a, *more: together(a, *map(tuple, more)))
