"""How long a list of subjects may be. Each one has an ID and a line in the record."""

from vatican._limits import require_buildable_size


def require_listable(subjects: int, periods: int) -> None:
    require_buildable_size(subjects, periods)
