"""What every family of design answers."""

import abc
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import attrs
import numpy as np

from vatican._designs.verifier import treatment_array
from vatican._errors import VerificationError
from vatican._types import Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from vatican._models.model import Model
    from vatican._stream import Stream


class Counted(Protocol):
    """A family's balance, as counted in some rows. The words name no treatment.

    `verdict` is a noun ("Vatican design") if `roman_k`, and else a state ("Strongly balanced").
    `facts` follows it after a colon, and `summary` is both.
    """

    @property
    def rows(self) -> Ints: ...
    @property
    def t(self) -> int: ...
    @property
    def exact(self) -> bool: ...
    @property
    def roman_k(self) -> int | None: ...
    @property
    def verdict(self) -> str: ...
    @property
    def facts(self) -> str: ...
    @property
    def summary(self) -> str: ...


class Made(Protocol):
    """Rows with the size of each component, and where they come from."""

    @property
    def rows(self) -> Ints: ...
    @property
    def parts(self) -> tuple[int, ...]: ...
    @property
    def origin(self) -> tuple[str, ...]: ...


@attrs.frozen(eq=False)
class Draft:
    """A design that is yet to be verified. If it is exact, so is each of its parts."""

    rows: Ints
    parts: tuple[int, ...]
    origin: tuple[str, ...]


class Sources(Protocol):
    """What the planner has to give. It lies in a higher layer, so it is handed in."""

    def ordinary(self, t: int, periods: int, subjects: int) -> Made:
        """The best design in which no subject repeats a treatment."""

    def offered(self, subjects: int) -> Made | None:
        """A strongly balanced design of just this size, stacked from the plugins' offers."""

    @property
    def model(self) -> "Model | None":
        """The model under which the user wants the least variance, or None for balance."""


@attrs.frozen
class Family(abc.ABC):
    """The designs that a request allows, for any number of subjects. Get one from `family`.

    A row holds one subject's treatments, numbered from 0, with the sittings side by side.
    """

    kind: ClassVar[str]
    t: int
    periods: int
    """The periods of one sitting."""

    @property
    def sessions(self) -> int:
        return 1

    @property
    def width(self) -> int:
        """The length of a row."""
        return self.sessions * self.periods

    @property
    def ordinary(self) -> bool:
        """Whether these are the designs of the paper, or their like with fewer periods."""
        return False

    @property
    def block(self) -> int:
        """Designs come in runs of so many rows, each of which is balanced for periods."""
        return self.t

    @property
    def step(self) -> int:
        """By counting, exact balance needs a multiple of so many subjects."""
        return self.block

    @property
    def alike(self) -> bool:
        """Whether no treatment can be told by its part in the design, as one given twice can."""
        return True

    @property
    def aim(self) -> str:
        """What `Counted.exact` stands for here, as a noun."""
        return "exact balance"

    @abc.abstractmethod
    def count(self, rows: Ints) -> Counted:
        """The balance of any rows of this width, in which −1 is a missing visit."""

    def well_formed(self, rows: "ArrayLike", subjects: int | None = None) -> Ints:
        """A read-only copy of `rows`, if each is one that a subject may be given.

        Otherwise a `VerificationError` names the first cells at fault.
        """
        n = len(rows) if subjects is None else subjects  # type: ignore[arg-type]
        array = treatment_array(rows, self.t, (n, self.width))
        self._verify_each_row(array)
        return array

    def verify(
        self, rows: "ArrayLike", subjects: int | None = None, *, exact: bool = False
    ) -> Counted:
        """The balance of a whole design, which must be near balance, or if asked exact."""
        array = self.well_formed(rows, subjects)
        self._verify_near_balance(array)
        counted = self.count(array)
        if exact and not counted.exact:
            from vatican._families.facts import Facts

            fault = counted.fault if isinstance(counted, Facts) else counted.facts.rstrip(".")
            raise VerificationError(f"it is not exactly balanced: {fault}")
        return counted

    @abc.abstractmethod
    def _verify_each_row(self, rows: Ints) -> None: ...

    @abc.abstractmethod
    def _verify_near_balance(self, rows: Ints) -> None: ...

    def relabelling(self, stream: "Stream") -> Ints:
        """A random permutation of the treatments that takes rows of this family to such rows.

        Stored schedules depend on how each family draws it, so that never changes.
        """
        return np.array(stream.shuffled(range(self.t)), dtype=np.int16)

    def relabelling_after(self, earlier: Ints, stream: "Stream") -> Ints:
        """A random relabelling for the sessions that follow these, which keeps the rows legal."""
        return np.arange(self.t, dtype=np.int16)

    @abc.abstractmethod
    def design(self, subjects: int, sources: Sources) -> Made:
        """The best design that can be made, in an order that is near balance after each run."""

    @abc.abstractmethod
    def continuation(
        self, existing: Ints, number: int, stream: "Stream", labels: Ints | None = None
    ) -> Ints:
        """`number` rows to follow `existing`, so that the whole is as balanced as can be.

        They first complete the run that was begun. `stream` settles what balance leaves open. A
        search would break ties by the treatments' numbers, so it sees them under the random
        relabelling `labels`.
        """

    def exact_units(self, sources: Sources) -> tuple[int, ...]:
        """The sizes of the smallest exact designs. `design` is exact at every sum of them."""
        return (self.step,)

    def as_json(self) -> dict[str, Any]:
        """What `from_json` needs to make this family again."""
        return {"kind": self.kind, **{k: _listed(v) for k, v in attrs.asdict(self).items()}}


def _listed(value: object) -> object:
    return [_listed(item) for item in value] if isinstance(value, Iterable) else value


def shuffled_among_equals(keys: Ints, stream: "Stream") -> Ints:
    """A random permutation that takes each row of `keys` to an equal one, the least rows first."""
    kinds = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.empty(len(keys), dtype=np.int16)
    for kind in range(kinds.max() + 1):
        order[kinds == kind] = stream.shuffled(np.flatnonzero(kinds == kind).tolist())
    return order
