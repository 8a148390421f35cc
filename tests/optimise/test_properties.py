"""What the searches promise, at any small size and however little they may search."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vatican
from vatican._models.model import NAMES
from vatican._optimise import budgets
from vatican._optimise.a_optimal import a_optimal_design
from vatican._optimise.limited_sequences import few_sequences
from vatican._optimise.near_balance import near_balanced
from vatican._optimise.strata import balanced_together

EXAMPLES = 25

shapes = st.integers(2, 7).flatmap(lambda t: st.tuples(st.just(t), st.integers(2, t)))
errors = {"correlation": st.sampled_from([0, 0.6]), "subject_variance": st.sampled_from([None, 1])}
models = st.one_of(
    st.builds(vatican.Model, depth=st.integers(0, 4), **errors),
    st.builds(vatican.Model, st.sampled_from(NAMES), **errors),
)


@pytest.fixture(scope="module", autouse=True)
def little_work():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in vars(budgets) if name.endswith("_WORK")]:
            patch.setattr(budgets, name, getattr(budgets, name) // (1 if "STEP" in name else 20))
        yield


@functools.cache
def usual(t, p, n):
    return near_balanced(t, p, n, lambda ell: None)


def variance(rows, t, model):
    return vatican.efficiency(rows, t=t, model=model).mean_variance or np.inf


@settings(max_examples=EXAMPLES)
@given(shapes, st.integers(1, 30), models)
def test_the_optimiser_keeps_the_promises_and_never_loses(counted, shape, n, model):
    t, start = shape[0], usual(*shape, n)
    rows = a_optimal_design(*shape, n, model, [start])
    assert rows.shape == start.shape
    counted(rows, t).keeps_the_promises()
    assert rows is start or variance(rows, t, model) < variance(start, t, model)


@settings(max_examples=EXAMPLES)
@given(shapes, st.lists(st.integers(1, 9), min_size=2, max_size=4), st.none() | models)
def test_no_stratum_is_made_less_even(counted, shape, sizes, model):
    t, own = shape[0], [usual(*shape, n) for n in sizes]
    for before, after in zip(own, balanced_together(t, own, lambda ell: None, model), strict=True):
        assert after.shape == before.shape
        counted(after, t).keeps_the_promises()
        assert counted(after, t).lag(1) <= counted(before, t).lag(1)
        assert counted(after, t).meetings <= counted(before, t).meetings


@settings(max_examples=EXAMPLES)
@given(shapes, st.integers(1, 40), st.integers(0, 9))
def test_any_size_can_be_had_with_t_sequences_or_more(counted, shape, n, spare):
    t = shape[0]
    rows = few_sequences(*shape, n, t + spare, functools.partial(usual, *shape))
    assert rows.shape == (n, shape[1])
    assert len(np.unique(rows, axis=0)) <= t + spare
    counted(rows, t).keeps_the_promises()
