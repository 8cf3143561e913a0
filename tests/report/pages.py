"""Reading a page as its user sees it."""

from pathlib import Path


def cells(page, table):
    rows = page.locator(f"#{table} tbody tr")
    return rows.evaluate_all("all => all.map(row => [...row.cells].map(c => c.textContent))")


def traces(page, chart):
    return page.evaluate("id => document.getElementById(id).data", chart)


def downloaded(page, locator):
    with page.expect_download() as waiting:
        locator.click()
    return Path(waiting.value.path())


def assert_fits_the_screen(page):
    """Nothing is wider than the screen, and no chart's text is tiny or cut off."""
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    faults = page.locator(".chart text").evaluate_all(
        """all => all.filter(text => {
            const [own, chart] = [text, text.closest('.chart')].map(e => e.getBoundingClientRect());
            const out = Math.max(chart.left - own.left, own.right - chart.right,
                                 chart.top - own.top, own.bottom - chart.bottom);
            return own.width && (parseFloat(text.style.fontSize) < 11 || out > 2);
        }).map(text => text.textContent)"""
    )
    assert faults == []
    assert page.locator(".legend .scrollbar").evaluate_all(
        "all => all.every(bar => !+bar.getAttribute('height'))"
    )
