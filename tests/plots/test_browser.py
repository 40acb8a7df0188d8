"""The report in a real browser, at a phone's width."""

import pytest

from plots.report import write_report
from tests.depth import thorough
from tests.plots.results import NAMES, day, study


@pytest.mark.parametrize(
    ("result", "name", "shown"),
    [(day, "odd names", NAMES), (study, "compare", ["<script>no plan</script>"])],
    ids=["day", "study"],
)
@thorough
def test_the_page_is_quiet_narrow_and_keeps_names_as_text(browser, tmp_path, result, name, shown):
    write_report(tmp_path, *result(name))
    for picture in tmp_path.glob("*.png"):
        picture.unlink()
    address, heard = (tmp_path / "report.html").as_uri(), []
    page = browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
    for event in ("console", "pageerror", "dialog", "request"):
        page.on(event, lambda what: heard.append(getattr(what, "url", what)))
    page.goto(address)
    assert heard == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.evaluate("document.images.length && [...document.images].every(image => image.naturalWidth)")
    assert page.locator("script, article b").count() == 0
    text = page.inner_text("body")
    assert [one for one in shown if one not in text] == []
