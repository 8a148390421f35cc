"""The nearest thing to balance, for any number of subjects and periods (docs/any-size.md)."""

from vatican._near_balance.continuations import continuation
from vatican._near_balance.design import near_balanced
from vatican._near_balance.optimiser import optimised

__all__ = ["continuation", "near_balanced", "optimised"]
