"""The sizes that balance, and the efficiency, for a form that is still being filled in."""

from vatican._limits import require_buildable_size
from vatican._planning.outlook import outlook
from vatican._planning.surveys import menu_for
from vatican._spec.spec import design_spec
from vatican._web.forms import DESIGN_FIELDS
from vatican._web.outcomes import Hints
from vatican._web.submission import Submission

_SIZES_SHOWN = 8


def hints(given: Submission) -> Hints:
    spec = design_spec(**given.arguments(DESIGN_FIELDS))
    cells = menu_for(spec)
    sizes = [cell.subjects for cell in cells if cell.best_k or cell.status == "buildable"]
    subjects = given.arguments(["subjects"]).get("subjects")
    if not subjects:
        return Hints(treatments=spec.treatments, sizes=sizes[:_SIZES_SHOWN])
    require_buildable_size(subjects, spec.family.width)
    seen = outlook(spec.sized(subjects))
    preview = seen.preview
    near = {*sizes, *seen.exact_sizes, *([subjects] if preview and preview.exact else [])}
    if sizes and subjects > 2 * sizes[-1]:
        near -= set(sizes)
    models = preview.models if preview else ()
    return Hints(
        treatments=spec.treatments,
        sizes=sorted(sorted(near, key=lambda size: abs(size - subjects))[:_SIZES_SHOWN]),
        subjects=subjects,
        exact=preview.exact if preview else None,
        efficiency=[(m.depth, m.efficiency, m.williams) for m in models],
    )
