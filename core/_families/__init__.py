"""The families of design (docs/families.md). Each says what balance means for it, and verifies it.

Commands hold a `Family` and never ask which one it is.
"""

from vatican._families.base import CountedBalance, DesignSources, Draft, Family
from vatican._families.choosing import family, from_json

__all__ = ["CountedBalance", "DesignSources", "Draft", "Family", "family", "from_json"]
