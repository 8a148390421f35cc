"""The families of design (docs/families.md). Each says what balance means for it, and verifies it.

Commands hold a `Family` and never ask which one it is.
"""

from vatican._families.base import Counted, Draft, Family, Sources
from vatican._families.choosing import family, from_json

__all__ = ["Counted", "Draft", "Family", "Sources", "family", "from_json"]
