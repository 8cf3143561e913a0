"""A real browser, which fails a test if its page complains or asks for anything."""

import shutil

import pytest

import markovland as ml

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture(scope="package")
def browser():
    if BROWSER is None:
        pytest.skip("no Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = ["--disable-quic", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=BROWSER, args=flags)


@pytest.fixture
def open_page(browser):
    page, complaints, requests, opened = browser.new_page(), [], [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))

    def open_it(path, width=1100):
        assert path.stat().st_size < 10e6
        opened.append(path.as_uri())
        page.set_viewport_size({"width": width, "height": 664})
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_it
    page.close()
    assert not complaints
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == opened


@pytest.fixture
def open_report(open_page, tmp_path):
    return lambda analysis, **options: open_page(
        ml.write_report(analysis, tmp_path / "report.html"), **options
    )
