"""The page's addresses. None of them holds anything that a user has typed."""

import functools
import io
import json
from collections.abc import Collection, Sequence
from typing import Any
from urllib.parse import quote

import attrs
import flask
from flask.typing import ResponseReturnValue as Reply
from werkzeug.exceptions import HTTPException

from vatican._errors import InputError
from vatican._options import OPTIONS
from vatican._text import count
from vatican._version import __version__
from vatican._web import guards, limits, posted_forms
from vatican._web.forms import FORMS
from vatican._web.outcomes import Download, Outcome, Refusal, ResultPage
from vatican._web.pool import Pool
from vatican._web.posted_forms import ROLES
from vatican._web.submission import Submission

_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
_NOTES_BYTES = 3_000  # a proxy allows 4 kB for all headers


def create_app(
    pool: Pool, own: Collection[str] = guards.LOOPBACK, public: Collection[str] = ()
) -> flask.Flask:
    """The Flask application. `own` and `public` are its host names, as for `guards.objection`."""
    app = flask.Flask("vatican._web")
    app.request_class = guards.InMemoryRequest
    app.config.update(
        MAX_CONTENT_LENGTH=limits.REQUEST_BYTES,
        MAX_FORM_MEMORY_SIZE=limits.REQUEST_BYTES,
        MAX_FORM_PARTS=2 * limits.COLUMNS,
    )
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        FORMS=FORMS, OPTIONS=OPTIONS, ROLES=ROLES, limits=limits, version=__version__
    )
    app.jinja_env.globals.update(too_large=posted_forms.TOO_LARGE)

    @app.before_request
    def guard() -> Reply | None:
        objection = guards.objection(flask.request, public, own)
        return (
            (objection, 403, {"Content-Type": "text/plain; charset=utf-8"}) if objection else None
        )

    app.after_request(lambda response: guards.protect(response, flask.g.get("report", "")))
    app.after_request(_with_our_type)
    for name, form in FORMS.items():
        view = functools.partial(_form_page, pool, name)
        app.add_url_rule("/" + form.address.strip("./"), name, view, methods=["GET", "POST"])
    app.add_url_rule("/hints", "hints", functools.partial(_hints, pool), methods=["POST"])
    app.add_url_rule("/download", "download", functools.partial(_download, pool), methods=["POST"])
    app.register_error_handler(InputError, lambda error: _problem(str(error), 400))
    app.register_error_handler(HTTPException, _http_problem)
    return app


def _with_our_type(response: flask.Response) -> flask.Response:
    """Python takes types from the system, and some Windows registries call a script plain text."""
    if flask.request.endpoint == "static" and response.status_code < 400:
        response.mimetype = _TYPES[flask.request.path.rpartition(".")[2].lower()]
    return response


def _form_page(pool: Pool, name: str) -> Reply:
    request = flask.request
    if request.method != "POST":
        return _form(Submission.blank(name))
    action = request.form.get("action")
    if action == "edit":
        given = posted_forms.kept_form(request, name)
        return _form(Submission(given.form, given.variant, given.values, given.files))
    if action in ("show", "reveal"):
        given = posted_forms.kept_form(request, name)
        return _shown(given, pool.run("result" if action == "show" else action, given), action)
    given, refusal = posted_forms.filled_form(request, name)
    if refusal or action == "variant":
        return _form(given, refusal)
    given = given.drawn(request.form.get("press", ""))
    return _shown(given, pool.run("result", given), action)


def _form(given: Submission, refusal: Refusal | None = None) -> Reply:
    page = flask.render_template("form.html", given=given, refusal=refusal)
    return page, refusal.status if refusal else 200


def _shown(given: Submission, outcome: Outcome, action: str | None) -> Reply:
    if isinstance(outcome, Refusal):
        return _form(given, outcome)
    assert isinstance(outcome, ResultPage)
    flask.g.report = outcome.report
    following = None
    if outcome.next_values is not None:
        following = attrs.evolve(Submission.blank("schedule"), files=given.files)
        following = following.with_values(outcome.next_values)
    return flask.render_template(
        "result.html",
        given=attrs.evolve(given, checksum=outcome.checksum),
        result=outcome,
        following=following,
        revealed=action == "reveal",
    )


def _hints(pool: Pool) -> Reply:
    given, _ = posted_forms.filled_form(flask.request, "schedule")
    started = any(given.values.get(n, "").strip() for n in ("treatments", "sequences", "factors"))
    outcome = pool.run("hints", given, seconds=limits.HINT_SECONDS) if started else None
    shown: dict[str, Any] = {"refusal" if isinstance(outcome, Refusal) else "hints": outcome}
    return flask.render_template("hints.html", stratified=given.values.get("strata"), **shown)


def _download(pool: Pool) -> Reply:
    posted = flask.request.form
    name = posted.get("format", "")
    options = {
        key.removeprefix(f"{name}/"): value.strip()
        for key, value in posted.items()
        if key.startswith(f"{name}/") and value.strip()
    }
    outcome = pool.run("download", posted_forms.kept_form(flask.request, "schedule"), name, options)
    if isinstance(outcome, Refusal):
        return _problem(outcome.message, outcome.status)
    assert isinstance(outcome, Download)
    response = flask.send_file(
        io.BytesIO(outcome.content), as_attachment=True, download_name=outcome.name, etag=False
    )
    response.headers["Vatican-Download"] = _about(outcome.name, outcome.notes)
    return response


def _about(name: str, notes: Sequence[str]) -> str:
    """For the page's script. Notes that would not fit in a header are counted instead."""
    for fitting in range(len(notes), -1, -1):
        left = len(notes) - fitting
        more = [f"{count(left, 'more note is', 'more notes are')} too long to show."] * bool(left)
        header = quote(json.dumps({"name": name, "notes": [*notes[:fitting], *more]}), " ")
        if len(header) <= _NOTES_BYTES:
            break
    return header


def _http_problem(error: HTTPException) -> Reply:
    messages = {404: "There is no page at this address.", 413: posted_forms.TOO_LARGE}
    code = error.code or 500
    return _problem(messages.get(code, "That request could not be answered. Start again."), code)


def _problem(message: str, status: int) -> Reply:
    root = "../" * (flask.request.path.count("/") - 1)
    return flask.render_template("problem.html", message=message, root=root), status
