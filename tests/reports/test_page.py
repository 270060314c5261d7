"""The page, driven in a real browser."""

import re
import shutil

import pytest

from reports.formats import percent
from reports.results import open_results

GOLD = "<b>Gold</b> %{x} $a$"
ALL_DRAWN = """() => [...document.querySelectorAll('.plot')].every(plot => !plot.clientWidth ||
    plot.querySelector('.main-svg')?.getBoundingClientRect().width == plot.clientWidth)"""
EMPTY_CHARTS = """() => [...document.querySelectorAll('.plot')]
    .filter(plot => !plot.querySelector('.point, .js-line, .heatmaplayer image'))
    .map(plot => plot.ariaLabel)"""
SHOW_EVERYTHING = """() => {
    document.querySelectorAll('.view').forEach(view => view.hidden = false);
    document.querySelectorAll('details').forEach(details => details.open = true);
}"""
CLIPPED_TEXT = """() => [...document.querySelectorAll('.plot text')].filter(text => {
    const box = text.getBoundingClientRect(), frame = text.closest('.plot').getBoundingClientRect();
    return box.width && (box.left < frame.left - 2 || box.right > frame.right + 2);
}).map(text => text.textContent)"""


@pytest.fixture
def visit(browser, tmp_path):
    """Open a report, away from its folder. It must log nothing, and ask for nothing else."""
    context = browser.new_context(offline=True)
    context.set_default_timeout(60_000)
    faults, copy = [], tmp_path / "report.html"

    def note_request(request):
        if request.url != copy.as_uri() and not request.url.startswith(("data:", "blob:")):
            faults.append(request.url)

    def open_page(folder, width=1440):
        shutil.copy(folder / "report.html", copy)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("request", note_request)
        page.goto(copy.as_uri())
        return page

    yield open_page
    context.close()
    assert faults == []


def picked(section):
    rows = section.locator(".picker:visible tbody tr").all_inner_texts()
    return {name: cells for name, *cells in (row.split("\t") for row in rows)}


def test_every_chart_draws_and_nothing_overflows_on_a_laptop_or_a_phone(visit, folder):
    page = visit(folder)
    page.evaluate(SHOW_EVERYTHING)

    for width in (1440, 390):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function(ALL_DRAWN)
        assert page.evaluate(EMPTY_CHARTS) == []
        assert page.evaluate(CLIPPED_TEXT) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".plot").count() > 15
    assert not re.search(r"\b(nan|inf|undefined|null)\b", page.inner_text("main"))


def test_the_frontier_follows_the_keyboard_and_the_mouse(visit, fund):
    keys = {"basis": "surplus", "risk_measure": "variance", "universe": "with-longevity"}
    results = open_results(fund)
    frontier = results.rows("frontier", horizon=1, **keys).set_index("point")
    page = visit(fund)
    section = page.locator("#best-mixes")

    section.get_by_label("10 years").focus()
    page.keyboard.press("ArrowLeft")
    section.locator("input[type=range]:visible").focus()
    page.keyboard.press("Home")

    shown = picked(section)
    assert shown["Expected surplus growth"][0] == percent(frontier["expected_return"][0])
    assert shown["Equity"] == [percent(frontier["weight:equity"][0], 0), "50%"]

    page.wait_for_function(ALL_DRAWN)
    dot = section.locator(".explorer:visible .point").nth(1)
    dot.hover(force=True)
    section.locator(".hovertext").wait_for()
    dot.click(force=True)
    assert picked(section)["Expected surplus growth"][0] == percent(frontier["expected_return"][1])


def test_a_table_downloads_as_the_very_file_in_the_folder(visit, fund):
    page = visit(fund)
    offered = page.locator("#downloads button").all_inner_texts()

    with page.expect_download() as download:
        page.locator("#funding [data-table=funding]:visible").first.press("Enter")

    assert download.value.suggested_filename == "funding.csv"
    assert download.value.path().read_bytes() == (fund / "tables" / "funding.csv").read_bytes()
    assert offered == list(open_results(fund).tables)


def test_users_names_are_shown_as_text_and_never_run(visit, fund):
    page = visit(fund)
    page.wait_for_function(ALL_DRAWN)

    assert page.inner_text("h1") == page.title() == open_results(fund).title
    assert page.evaluate("window.escaped") is None
    assert page.locator("img").count() == 0
    assert GOLD in page.locator(".legend li").all_inner_texts()
    assert GOLD in page.locator(".ytick text").all_text_contents()


def test_printing_fits_every_shown_chart_to_an_a4_page(visit, investor):
    page = visit(investor, width=390)
    page.evaluate(
        """addEventListener('beforeprint', () => window.sizes =
        [...document.querySelectorAll('.plot')].filter(plot => !plot.closest('[hidden]'))
        .map(plot => plot.querySelector('.main-svg').getAttribute('width')))"""
    )

    pdf = page.pdf(prefer_css_page_size=True)

    assert set(page.evaluate("window.sizes")) == {"670"}
    width, height = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf).groups()
    assert (float(width), float(height)) == pytest.approx((595, 842), abs=1)
    page.wait_for_function(ALL_DRAWN)
