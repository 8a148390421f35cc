import io

import pytest

import vatican


@pytest.fixture
def quick(monkeypatch):
    """`check` of text or of anything else, without the search for an alternative."""
    monkeypatch.setattr("vatican._checking.findings.alternative_design", lambda *size: None)

    def check(source, **options):
        return vatican.check(io.StringIO(source) if isinstance(source, str) else source, **options)

    return check
