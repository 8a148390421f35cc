"""Exactly balanced designs, stacked from the constructions' offers."""

import itertools

import numpy as np

from vatican._designs.balance import Balance
from vatican._families import Draft
from vatican._planning.blocks import Stack
from vatican._planning.design import Design, certified, certify
from vatican._planning.ranking import choose
from vatican._planning.supply import Supply


def best_exact(supply: Supply, ell: int, room: int | None = None) -> Design | None:
    """The one with the highest k for ℓt subjects, in at most `room` × t distinct rows."""
    depth = 1 if supply.repeats else 2  # the classical designs with repeats are made for depth 1
    while k := supply.best_k(ell, room):
        if design := exact_design(supply, ell, k, depth, room):
            return design
    return None


def exact_design(supply: Supply, ell: int, k: int, depth: int, room: int | None) -> Design | None:
    """The one that is best at this depth of those that reach k; None too if one was faulty."""
    stack = choose(supply, ell, k, depth, room)
    return assemble(stack) if stack and supply.sound(c.item for c in stack) else None


def assemble(stack: Stack) -> Design:
    """Put the copies one below the other, and count the result again."""
    first, blocks = stack[0].item, tuple(c.block for c in stack)
    parts = tuple(itertools.chain(*(itertools.repeat(b.ell * first.t, b.copies) for b in blocks)))
    origin, counted = tuple(f"{b} ({b.source})" for b in blocks), first.built[0]
    if len(parts) > 1:
        rows = np.concatenate([c.rows() for c in stack])
        counted = first.family.count(first.family.well_formed(rows, sum(parts)))
    if not isinstance(counted, Balance):
        return certified(first.family, Draft(counted.rows, parts, origin), blocks=blocks)
    sources = tuple(c.item.built[1] or c.item.built[0].rows for c in stack)
    k = min(b.k for b in blocks)
    return certify(counted, parts, origin, k=k, blocks=blocks, sources=sources)
