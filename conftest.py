"""What the examples in docstrings may take for granted."""

import pytest

import spatialsample as ss


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace):
    """They begin after `import spatialsample as ss`, in an empty folder."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace["ss"] = ss
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
