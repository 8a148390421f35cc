"""Each thing that a user can fill in. A field is named as the API's keyword is."""

from collections.abc import Mapping
from typing import Literal

import attrs

Widget = Literal["text", "lines", "names", "whole", "choice", "tick", "date", "file"]


@attrs.frozen
class Field:
    """`lines` gives the API a list, and `names` the text as typed. `flags` are the command's."""

    name: str
    label: str
    hint: str = ""
    widget: Widget = "text"
    choices: Mapping[str, str] = attrs.field(factory=dict)
    flags: tuple[str, ...] = ()


_DESIGN = [
    Field(
        "treatments",
        "Treatments",
        "One a line, or paste them from a spreadsheet. A number alone gives A, B, C…",
        "names",
    ),
    Field("subjects", "Subjects", "How many take part.", "whole"),
    Field("sequences", "Sequences", "If the protocol fixes them: TR,RT or TRTR,RTRT."),
    Field("design", "File of sequences", "The same from a file, a row for each.", "file"),
    Field(
        "max_sequences",
        "Most sequences",
        "Fewer different orders are easier to pack and to describe.",
        "whole",
    ),
    Field(
        "periods",
        "Periods",
        "Turns for each subject in a session, if not one for each treatment.",
        "whole",
    ),
    Field("sessions", "Sessions", "Sittings on separate occasions.", "whole"),
    Field("times", "Repeated treatments", "One a line, such as Reference=2.", "lines"),
    Field("allow_repeats", "A subject may get a treatment twice", widget="tick"),
    Field(
        "factors",
        "Factors",
        "In place of treatments. One a line, such as device=Mouse,Pen.",
        "lines",
        flags=("--factor",),
    ),
    Field("grouped_by", "Factor to keep together", "Its conditions come in a run: device."),
    Field(
        "depth",
        "Carry-over lasts",
        "The periods for which a treatment may linger. 0 means none.",
        "whole",
    ),
    Field(
        "model",
        "How carry-over acts",
        widget="choice",
        choices={
            "": "It adds on (usual)",
            "self-adjacency": "Differently into itself",
            "proportional": "As a share of the effect",
            "placebo": "Not from the placebo",
            "none-into-self": "Not into itself",
            "decay": "A repeat is weaker",
            "interaction": "Differently for each pair",
        },
    ),
]

_SCHEDULE = [
    Field("title", "Study title", "It heads every sheet and page."),
    Field(
        "blind",
        "Blinding",
        "The staff get codes, and the names go in a separate key.",
        "choice",
        {
            "": "None: names are shown",
            "serving": "A code for each serving",
            "treatment": "A code for each treatment",
        },
        flags=("--blind", "--codes"),
    ),
    Field("code_digits", "Digits in a code", "3 unless you say.", "whole"),
    Field("own_codes", "Your own codes", "Drug=417,Placebo=862, or a list to draw from."),
    Field(
        "block_sizes",
        "Block sizes",
        "Sizes such as 4,6, or the word varied, make the next subject hard to guess.",
    ),
    Field(
        "randomisation",
        "Randomisation",
        "Blocks stay near balance if the study stops early.",
        widget="choice",
        choices={"": "In blocks", "complete": "All at once"},
    ),
    Field("strata", "Strata", "Groups to balance separately: site=Leeds:20,York:10."),
    Field("spare", "Spare rows", "Reserve places that keep the balance.", "whole"),
    Field("id_pattern", "Pattern for IDs", "P### gives P001, P002…"),
    Field("ids_file", "File of IDs", "In order of enrolment. Strata may name its columns.", "file"),
    Field("ids_column", "Column of IDs", "If that file has several."),
    Field("start_date", "First visit", widget="date"),
    Field("period_days", "Days between visits", "7, or each gap: 7,14,7."),
    Field("seed", "Seed", "To make the same list again. A strong one is drawn for you.", "whole"),
]

_CHANGES = [
    Field("dropped", "Who left", "S03, S07:2 means that S07 left after period 2."),
    Field("reason", "Why they left"),
    Field("add", "New subjects", "They take the vacant places first.", "whole"),
    Field("reinstate", "Undo these drop-outs"),
    Field("use_spare", "Spare rows now in use"),
]

_STATISTICS = [
    Field("power", "Power wanted", "The chance of success, such as 80%."),
    Field("difference", "Difference expected", "In the units of your measurement."),
    Field("sd", "Standard deviation", "Within a subject, in the same units."),
    Field("ratio", "Ratio expected", "Test to reference, such as 0.95."),
    Field("cv", "Coefficient of variation", "Within a subject, such as 30%."),
    Field("margin", "Margin", "The limit that still counts as good enough."),
    Field("alpha", "Significance level", "The report says which was used."),
    Field("reference", "Reference treatment", "The one that the others are compared with."),
    Field(
        "correction",
        "Several comparisons",
        widget="choice",
        choices={"": "No correction", "bonferroni": "Bonferroni's correction"},
    ),
    Field("dropout", "Drop-outs expected", "A share, such as 10%."),
    Field("response", "Results column", "Its heading. Leave it empty to pick it from the table."),
    Field("log", "Compare as ratios, on the log scale", widget="tick"),
    Field("all_pairs", "Compare every pair of treatments", widget="tick"),
    Field("level", "Confidence level", "95% unless you say; 90% for bioequivalence."),
]

_FILES = [
    Field("file", "Your file", "Excel, CSV, text or JSON. Drop it here, or choose it.", "file"),
    Field("key", "Key or record", "For a blinded file, its key. For a CSV, its record.", "file"),
    Field(
        "layout",
        "Layout",
        widget="choice",
        choices={
            "": "Work it out",
            "wide": "A row for each subject",
            "long": "A row for each visit",
            "transposed": "A row for each period",
            "positions": "A column for each treatment",
        },
    ),
    Field("columns", "Columns", "Subject, period and treatment; or the periods, such as 2-5."),
    Field("session_column", "Sessions column"),
    Field("row_order", "The order of the rows is the order of the periods", widget="tick"),
    Field("where", "Only rows where", "One a line, such as status=completed.", "lines"),
    Field("header", "Row of headings", "0 if there is none.", "whole"),
    Field("sheet", "Sheet"),
    Field("encoding", "Text encoding", "If letters come out wrong: cp1251, for example."),
    Field("missing", "Marks for a missed visit", "In place of NA and the like."),
    Field(
        "ignore_case",
        "Capitals",
        widget="choice",
        choices={"": "Ask me", "yes": "a and A are the same", "no": "a and A differ"},
        flags=("--ignore-case", "--match-case"),
    ),
    Field(
        "conflict",
        "Two treatments for one visit",
        widget="choice",
        choices={
            "": "Ask me",
            "first": "The first counts",
            "last": "The last counts",
            "missing": "Neither counts",
        },
    ),
    Field(
        "decimal",
        "Decimal mark",
        widget="choice",
        choices={"": "Work it out", "point": "A point: 1.5", "comma": "A comma: 1,5"},
    ),
    Field("keep_dropped", "Include subjects who dropped out", widget="tick"),
]

FIELDS = {field.name: field for field in _DESIGN + _SCHEDULE + _CHANGES + _STATISTICS + _FILES}

LABELS = {
    flag: field.label
    for field in FIELDS.values()
    for flag in field.flags or ["--" + field.name.replace("_", "-")]
}
"""What a message calls each of the command's flags."""
