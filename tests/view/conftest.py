import shutil

import pytest

from support.command import armtd  # noqa: F401

QUIET = ["--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update"]
SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


@pytest.fixture(scope="module")
def browser():
    found = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if found is None:
        pytest.skip("needs the system package chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=[*QUIET, "--disable-sync", *SOFTWARE_WEBGL])


@pytest.fixture
def page(browser):
    """A tab that fails the test if a script raises, opens a dialog, or asks for anything outside this machine."""
    tab = browser.new_page(viewport={"width": 1000, "height": 700})
    tab.set_default_timeout(120_000)
    faults = []
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    tab.route(
        lambda url: url.startswith("http") and not url.startswith("http://127.0.0.1:"),
        lambda route: (faults.append(f"request: {route.request.url}"), route.abort()),
    )
    yield tab
    tab.close()
    assert faults == []
