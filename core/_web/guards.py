"""Who may ask, and what a browser may do with the answer."""

import base64
import hashlib
import io
import re
from collections.abc import Collection
from typing import IO
from urllib.parse import urlsplit

import flask

LOOPBACK = ("localhost", "127.0.0.1", "::1")


class InMemoryRequest(flask.Request):
    """Werkzeug would put a large upload in a temporary file."""

    def _get_file_stream(self, *given: object, **named: object) -> IO[bytes]:
        return io.BytesIO()


def host_of(address: str) -> str | None:
    """The name in "name:port", "[::1]:port" or a URL, in lower case."""
    try:
        return urlsplit(address if "//" in address else f"//{address}").hostname
    except ValueError:
        return None


def objection(request: flask.Request, public: Collection[str], own: Collection[str]) -> str | None:
    """Why a request is refused, if it is.

    `own` are the names of the address that is listened on, and `public` those of a proxy in
    front. Checking Host stops a foreign site from giving its own name to this address, and
    checking Origin stops one from posting a form here.
    """
    host = request.headers.get("Host", "")
    if host_of(host) not in (*own, *public) or "@" in host:
        return "This page does not answer to that address. Use the one that it printed on starting."
    if request.method in ("GET", "HEAD"):
        return None
    origin = request.headers.get("Origin")
    foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    if origin and origin.partition("://")[2].lower() != host.lower():
        foreign |= host_of(origin) not in public
    return "That form was sent from another site. Fill it in on this page." if foreign else None


def protect(response: flask.Response, report: str) -> flask.Response:
    """Allow nothing but our own files, and the style sheet that comes inside a report."""
    styles = ["'self'"]
    if own := re.search("<style>(.*?)</style>", report, re.DOTALL):
        digest = base64.b64encode(hashlib.sha256(own[1].encode()).digest()).decode()
        styles.append(f"'sha256-{digest}'")
    response.headers.update(
        {
            "Content-Security-Policy": (
                f"default-src 'none'; style-src {' '.join(styles)}; script-src 'self'; "
                "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
                "frame-ancestors 'none'"
            ),
            "Cache-Control": "no-store",
            "Cross-Origin-Opener-Policy": "same-origin",
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
        }
    )
    return response
