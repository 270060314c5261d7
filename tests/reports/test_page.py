"""The page, driven in a real browser."""

import re
import shutil
import subprocess
from itertools import combinations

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
    context = browser.new_context(offline=True, has_touch=True)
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


def test_the_funds_own_mix_can_be_picked_and_the_ranges_follow_the_pick(visit, fund):
    keys = {"basis": "surplus", "risk_measure": "variance", "universe": "with-longevity"}
    points = open_results(fund).rows("frontier", horizon=10, **keys).set_index("point")
    page = visit(fund)
    section = page.locator("#best-mixes")
    slider, ranges = (
        section.locator("input[type=range]:visible"),
        section.locator("[data-linked]:visible"),
    )

    names, dots = [], {}
    for place in range(int(slider.get_attribute("max")) + 1):
        slider.fill(str(place))
        names.append(section.locator(".picker:visible th[data-picked]").inner_text())
        dots[names[-1]] = ranges.locator(".plot").evaluate(
            "({data}) => Object.fromEntries(data.at(-1).y.map((y, at) => [y, data.at(-1).x[at]]))"
        )
        if names[-1].startswith("Point"):
            assert ranges.locator("h3").inner_text().startswith(f"At {names[-1].lower()},")

    assert dots["Current"]["Equity"] == 50
    for point, weight in points["weight:equity"].items():
        assert dots[f"Point {point}"]["Equity"] == pytest.approx(100 * weight, abs=0.06)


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


def swipe(page, x, y):
    """Drag a finger 200 pixels up the screen."""
    session = page.context.new_cdp_session(page)
    for kind, rise in [("touchStart", 0), *(("touchMove", 20 * step) for step in range(1, 11))]:
        finger = {"x": x, "y": y - rise}
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_on_a_phone_charts_scroll_the_menu_follows_and_verdicts_are_in_sight(visit, fund):
    page = visit(fund, width=390)
    chart = page.locator("#summary .nsewdrag")
    chart.evaluate("chart => chart.scrollIntoView({block: 'center'})")
    box, before = chart.bounding_box(), page.evaluate("scrollY")

    swipe(page, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    page.wait_for_function(f"scrollY > {before + 100}", timeout=15_000)

    page.evaluate("document.querySelector('#glossary').scrollIntoView()")
    link = page.locator("nav [aria-current][href='#glossary']").bounding_box()
    assert 0 <= link["x"] <= 390 - link["width"]

    verdict = page.locator("#longevity-hedge td", has_text="worth its fee").first.bounding_box()
    assert verdict["x"] + verdict["width"] <= 390
    # A label that is squeezed to a letter a line makes its row as tall as the screen.
    cells = page.locator("#board-paper td").evaluate_all(
        "all => all.map(cell => cell.offsetHeight)"
    )
    assert max(cells) < 250


def printed(page):
    """Return the PDF's pages, each as its lines: text, left, top, right and bottom, in points."""
    if not shutil.which("pdftotext"):
        pytest.skip("reading the PDF needs pdftotext on the PATH")
    pdf = page.pdf(prefer_css_page_size=True)
    done = subprocess.run(["pdftotext", "-bbox-layout", "-", "-"], input=pdf, capture_output=True)
    sheets = done.stdout.decode().split("<page ")[1:]
    for sheet in sheets:
        assert list(map(float, re.findall(r"[\d.]+", sheet[:50])[:2])) == pytest.approx(
            [595, 842], abs=1
        )
    line = re.compile(
        r'<line xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)</line>', re.S
    )
    return [
        [
            (" ".join(re.findall(r">(.*)</word>", words)), *map(float, box))
            for *box, words in line.findall(sheet)
        ]
        for sheet in sheets
    ]


def overprinted(lines):
    def overlap(one, other, axis):
        return min(one[axis + 2], other[axis + 2]) - max(one[axis], other[axis])

    prose = [line for line in lines if len(line[0]) > 8]
    pairs = combinations(prose, 2)
    return [(a[0], b[0]) for a, b in pairs if overlap(a, b, 1) > 20 and overlap(a, b, 2) > 4]


def test_the_board_paper_prints_alone_in_eight_pages_and_whole_with_its_tables_unfolded(
    visit, scheme
):
    page = visit(scheme, width=390)
    page.evaluate("window.print = () => {}")

    page.get_by_text("Print the board paper").click()
    alone = printed(page)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    whole = printed(page)

    assert len(alone) <= 8
    assert not any(text.startswith("Appendix") for lines in alone for text, *_ in lines)
    assert [pair for lines in whole for pair in overprinted(lines)] == []
    # A table too wide for the page would shrink every page, the summary's too.
    for one, other in zip(whole[1][:20], alone[1], strict=False):
        assert one[1:] == pytest.approx(other[1:], abs=0.1)
    assert max(line[3] for lines in whole for line in lines) < 595 - 44
    for number, lines in enumerate(whole[1:], 2):
        assert f"Page {number} of {len(whole)}" in [text for text, *_ in lines]
    for entry in page.locator("#cover li").all()[1:]:
        heading, number = entry.locator("a, b").all_text_contents()
        assert heading in [text for text, *_ in whole[int(number) - 1]]
    page.wait_for_function(ALL_DRAWN)


def test_the_contents_allow_for_a_tables_headings_being_repeated_on_each_page(visit, scheme):
    page = visit(scheme)
    page.evaluate(
        """const table = document.querySelector('#summary + section table');
        table.tHead.rows[0].style.height = '200px';
        const row = table.tBodies[0].rows[0];
        for (let n = 0; n < 300; n++) row.after(row.cloneNode(true));"""
    )

    pages = printed(page)

    heading, number = page.locator("#cover li").last.locator("a, b").all_text_contents()
    assert heading in [text for text, *_ in pages[int(number) - 1]]


def test_printed_charts_fill_the_page_and_have_ticks_enough(visit, scheme):
    page = visit(scheme, width=390)
    page.evaluate(
        """addEventListener('beforeprint', () => window.fans =
        [...document.querySelectorAll('#funding .view:not([hidden]) .plot')].map(plot => [
            Number(plot.querySelector('.main-svg').getAttribute('width')),
            plot.querySelectorAll('.xtick').length, plot.querySelectorAll('.ytick').length]))"""
    )

    page.evaluate("dispatchEvent(new Event('beforeprint'))")

    widths, across, up = zip(*page.evaluate("window.fans"), strict=True)
    assert set(widths) == {670}
    assert min(across) >= 5
    assert min(up) >= 4
