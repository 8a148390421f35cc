"""What a command says of a design or a schedule that it has delivered."""

from collections.abc import Mapping

import attrs


@attrs.frozen(kw_only=True)
class Headline:
    """For whoever asked for the files. It is never written into one.

    Attributes:
        advice: What to add when there is no file to hold it, such as the nearest exact sizes.
        seed: None for a design, and for a blinded schedule.
        checksum: None for a design, as is `list_id`.
        more: Further keys for the JSON report.
    """

    k: int
    summary: str
    advice: str = ""
    methods: str | None = None
    seed: int | None = None
    checksum: str | None = None
    list_id: str | None = None
    more: Mapping[str, object] = attrs.field(factory=dict)

    def to_json(self) -> dict[str, object]:
        report: dict[str, object] = {"k": self.k, "summary": self.summary}
        if self.checksum:
            seed = None if self.seed is None else str(self.seed)
            report |= {"methods": self.methods, "checksum": self.checksum, "seed": seed}
            report["list_id"] = self.list_id
        return {**report, **self.more}
