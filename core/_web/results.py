"""What the page shows of each result."""

import attrs

import vatican
from vatican._web.calls import Call, call
from vatican._web.downloads import formats, require_as_shown
from vatican._web.forms import DESIGN_FIELDS
from vatican._web.outcomes import ResultPage
from vatican._web.submission import Submission, as_values

_DIFFERENCES_SHOWN = 200


def result(given: Submission) -> ResultPage:
    made = call(given)
    if given.variant == "verify":
        return _verification(made)
    document, key = made.value.documents()
    page = vatican.render(document, "page.html", options={"fragment": "yes"})
    shown = ResultPage(
        title=document.title,
        notes=made.notes,
        report=page.files["page.html"].decode(),
        formats=formats(document, key),
        command=made.command,
    )
    if given.form == "power":
        return attrs.evolve(shown, next_values=_for_a_schedule(given, made))
    if not isinstance(made.value, vatican.Schedule):
        return shown
    shown = attrs.evolve(shown, checksum=made.value.checksum)
    if key:  # The command holds the names and the seed.
        return attrs.evolve(shown, command="")
    return attrs.evolve(shown, lead=made.value.understood)


def for_the_key_holder(given: Submission) -> ResultPage:
    """What a blinded schedule's page leaves out, short of who gets what."""
    made = call(given)
    require_as_shown(given, made)
    schedule: vatican.Schedule = made.value
    return ResultPage(
        title="For the key holder only",
        lead=schedule.understood,
        notes=["With the command or the seed, anyone can make the key again. Keep them private."],
        facts=[
            ("Methods for the protocol", schedule.protocol_methods),
            ("Methods for the final report", schedule.methods),
        ],
        command=made.command,
        checksum=schedule.checksum,
    )


def _for_a_schedule(given: Submission, made: Call) -> dict[str, str]:
    advised = made.value.schedule_arguments
    typed = {name: given.values.get(name, "") for name in DESIGN_FIELDS if name in advised}
    return as_values(advised) | {name: text for name, text in typed.items() if text.strip()}


def _verification(made: Call) -> ResultPage:
    outcome: vatican.Verification = made.value
    rows = [
        [
            " ".join(filter(None, [d.sheet, d.cell])),
            d.subject or "",
            d.column or "",
            "(missing)" if d.found is None else d.found,
            "(not there)" if d.expected is None else d.expected,
            "Changes the allocation" if d.kind == "allocation" else "Harmless",
        ]
        for d in sorted(outcome.differences, key=lambda d: d.kind != "allocation")
    ]
    header = ["Where", "Subject", "Column", "The file has", "The record has", "Effect"]
    left_out = len(rows) - _DIFFERENCES_SHOWN
    names = ["First list", *(f"Change {i}" for i in range(1, len(outcome.checksums)))]
    return ResultPage(
        title="The schedule is intact" if outcome.ok else "The schedule has been changed",
        lead="Everyone still gets what its record gives them. Compare the first checksum with the "
        "one that you filed when the study began."
        if outcome.ok
        else "Do not use this copy. Undo the edits below, or go back to the copy first written.",
        tone="good" if outcome.ok else "bad",
        notes=[*made.notes, *[f"{left_out:,} more edits are not listed."] * (left_out > 0)],
        table=[header, *rows[:_DIFFERENCES_SHOWN]] if rows else (),
        facts=[
            ("List ID", outcome.list_id),
            *((f"{n}: checksum", c) for n, c in zip(names, outcome.checksums, strict=True)),
        ],
        command=made.command,
    )
