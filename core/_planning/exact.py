"""Exactly balanced designs, stacked from the constructions' offers."""

from vatican._planning.blocks import assemble
from vatican._planning.design import Design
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
