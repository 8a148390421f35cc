import functools

import pytest

from vatican._trials.drawing import first_list, replacements_and_additions


@pytest.fixture
def designs_once(monkeypatch):
    """Designs do not depend on the seed, so a test over many seeds looks for each only once."""
    together, alone = map(functools.cache, (first_list.strata_designs, first_list.design_for))
    monkeypatch.setattr(first_list, "design_for", alone)
    monkeypatch.setattr(replacements_and_additions, "design_for", alone)
    monkeypatch.setattr(
        first_list, "strata_designs", lambda a, *more: together(a, *map(tuple, more))
    )
