import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import spatialsample as ss
from spatialsample.cli.app import main
from tests.populations import ROOT, VELVADAM

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

#: The fixtures that start Chromium and ODK's engine.
SLOW_FIXTURES = {"browser", "phone"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that use a slow fixture, before `-m` chooses among them."""
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def require(found, what):
    """What a test needs from outside the project. CI must have it all."""
    if not found:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"{what} is not available")
    return found


@pytest.fixture(scope="session")
def shared():
    data = ROOT.parent / "shared" / "data"
    require(data.is_dir(), "The folder of real layers, ../shared/data,")
    return data


@pytest.fixture(scope="session")
def velvadam():
    return ss.read_frame(VELVADAM, id="code", crs="EPSG:4326")


@pytest.fixture
def paper_sample(velvadam):
    design = ss.OrderedCluster(clusters=2, within="4mi")
    return design.replay(velvadam, [[20, 27], [24, 25]], measure="cattle")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        outcome = Outcome(stop.value.code, *capsys.readouterr())
        assert outcome.status == status, outcome
        return outcome

    return run


@pytest.fixture(scope="session")
def browser():
    chromium = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def open_page(browser):
    """Open a file with every remote request blocked. A script error fails the test."""
    pages, errors = [], []

    def open_page(path, width=1280, height=800):
        page = browser.new_page(viewport={"width": width, "height": height})
        page.remote = []

        def block(route):
            page.remote.append(route.request)
            route.abort()

        page.route(lambda url: not url.startswith(("file:", "data:")), block)
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(Path(path).resolve().as_uri())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not errors
