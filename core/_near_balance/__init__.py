"""The nearest thing to balance, for any number of subjects and periods (docs/any-size.md)."""

from vatican._near_balance.continuations import continuation
from vatican._near_balance.design import near_balanced
from vatican._near_balance.limited import few_sequences
from vatican._near_balance.optimiser import optimised
from vatican._near_balance.strata.choosing import together

__all__ = ["continuation", "few_sequences", "near_balanced", "optimised", "together"]
