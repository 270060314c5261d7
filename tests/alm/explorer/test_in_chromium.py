"""The explorer, driven in a real browser."""

import json

import pytest
from playwright.sync_api import expect

from reports.formats import chance, whole_percent
from tests.command_line import alm, table
from tests.exploring import pasted, run_figures, serving

FIGURES = """() => Object.fromEntries([...document.querySelectorAll('.score')]
    .map(card => [card.dataset.measure, Number(card.dataset.value)]))"""
WEIGHTS = "[data-scope=weights] input[type=text]"

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def window(browser):
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    context.set_default_timeout(60_000)
    context.grant_permissions(["clipboard-read", "clipboard-write"])
    yield context, {}, []
    context.close()


@pytest.fixture
def visit(window):
    """Give an explorer at today's mix. It must raise no error, and ask nothing of another server.

    Each server's page is loaded once, since plotly.js is slow to start.
    """
    context, pages, faults = window

    def open_page(listener):
        if (page := pages.get(listener.url)) is None:
            page = pages[listener.url] = context.new_page()
            page.on("pageerror", lambda error: faults.append(error.message))
            page.on("console", lambda to: "Failed to load" in to.text or faults.append(to.text))
            page.on("request", lambda to: to.url.startswith(listener.url) or faults.append(to.url))
            page.goto(listener.url)
            expect(page.locator("#pinned tbody tr").first).to_be_visible()
        page.bring_to_front()
        page.unroute_all()
        page.keyboard.press("Escape")
        page.get_by_role("button", name="Reset").press("Enter")
        return page

    faults.clear()
    yield open_page
    assert faults == []


def figures(page):
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")
    return page.evaluate(FIGURES)


def box(page, name):
    return page.get_by_role("textbox", name=f"{name}, in").first


def enter(page, name, text):
    box(page, name).fill(text)
    box(page, name).press("Enter")


def message_beside(control):
    return control.locator("xpath=ancestor::*[contains(@class, 'control')][1]/p[@class='message']")


def test_a_mix_made_by_keyboard_has_the_figures_that_alm_run_gives_it(
    visit, scheme, explored, tmp_path
):
    page = visit(scheme)
    today = figures(page)

    page.get_by_role("slider", name="Equity").first.focus()
    for key in ["ArrowLeft"] * 7:
        page.keyboard.press(key)
    enter(page, "Interest rates", "92.5%")
    enter(page, "Agreed for 2027", "3.5")
    page.get_by_role("button", name="Add a step").press("Enter")
    enter(page, "Longevity", "100")
    enter(page, "Complete at", "125")
    page.get_by_label("A name for this mix").fill("Proposed")
    shown, texts = figures(page), page.locator(".score .gist").all_inner_texts()
    page.locator("#copy").press("Enter")
    expect(page.get_by_role("dialog")).to_be_visible()
    toml = page.evaluate("navigator.clipboard.readText()")

    for typed in ("Equity = 0.2,", "rate_hedge = 0.925", "2027 = 3_500_000", "to_funding = 1.25"):
        assert typed in toml
    alm("run", pasted(explored("uk-scheme")[0], toml), "--out", tmp_path / "run")
    of_run = run_figures(lambda name: table(tmp_path / "run", name), "Proposed", "buy-out", 2035)
    assert len(shown) == 6
    assert shown == pytest.approx({measure: of_run(measure) for measure in shown}, rel=1e-9)
    assert shown != today
    assert texts[:2] == [chance(of_run("reached_probability")), whole_percent(of_run("p50"))]
    assert page.locator(".plot:has(.js-line)").count() == 4


def test_a_value_that_cannot_be_used_gets_a_message_and_the_last_figures_stay(visit, scheme):
    page = visit(scheme)
    enter(page, "Longevity", "50")
    good = figures(page)

    for name, typed in [
        ("Inflation", "151"),
        ("Gilts", "abc"),
        ("Each year", "1,500"),
        ("For", "2.5"),
    ]:
        enter(page, name, typed)
        expect(message_beside(box(page, name))).to_contain_text("Enter a")
        expect(box(page, name)).to_have_attribute("aria-invalid", "true")
        assert figures(page) == good

    buy_in = page.get_by_label("Buy “buy-in” today")
    buy_in.press("Space")
    expect(message_beside(buy_in)).to_contain_text("lives twice")
    expect(page.locator("#trouble")).to_be_visible()
    enter(page, "Inflation", "60")
    assert figures(page) == good
    expect(message_beside(buy_in)).to_contain_text("lives twice")
    page.locator("#pin").click()
    expect(page.locator("#pinning .message")).to_contain_text("no figures")

    enter(page, "Longevity", "0")
    expect(message_beside(buy_in)).to_be_empty()
    assert figures(page) != good


def test_a_slow_answer_never_overwrites_a_newer_one(visit, plan):
    page, held, asked = visit(plan), [], []
    enter(page, "Pay off losses over", "10")
    newest = figures(page)

    def hold_the_first(route):
        asked.append(route.request.post_data_json)
        route.continue_() if held else held.append(route)

    page.route("**/what-if", hold_the_first)

    for years in ("30", "25", "20", "10"):
        enter(page, "Pay off losses over", years)
    page.wait_for_timeout(500)  # long enough for any later request to be answered first
    with page.expect_response(lambda response: response.request == held[0].request):
        held[0].continue_()

    assert figures(page) == newest
    assert [each["choice"]["contributions"]["amortisation"]["years"] for each in asked] == [30, 10]


def test_weights_always_add_up_and_come_from_where_they_are_told(visit, plan):
    page = visit(plan)
    page.get_by_label("Balance with").select_option("")

    def weights():
        return [float(each.input_value()) for each in page.locator(WEIGHTS).all()]

    first = weights()
    for typed in ("33.33", "100", "0", "36"):
        enter(page, "US equity", typed)
        assert sum(weights()) == pytest.approx(100)
    assert weights() == first

    page.get_by_label("Balance with").select_option("Treasuries")
    enter(page, "US equity", "40")
    assert sorted(now - was for now, was in zip(weights(), first, strict=True)) == [
        -4,
        0,
        0,
        0,
        0,
        0,
        4,
    ]
    enter(page, "US equity", "47")
    expect(message_beside(box(page, "US equity"))).to_contain_text("The most is 46%")


def test_the_paper_is_written_with_the_ticked_pins_and_opens(visit, plan, explored):
    page = visit(plan)
    page.get_by_label("In the paper: diversified").uncheck()

    page.get_by_role("button", name="Write the board paper").press("Enter")

    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the board paper").click()
    expect(opened.value.locator("#summary h1")).to_contain_text("Sample Retirement System")
    manifest = json.loads((explored("public-plan")[1].out / "manifest.json").read_text("utf-8"))
    assert list(manifest["study"]["fund"]["mixes"]) == ["current", "cautious"]


def test_tab_reaches_every_control_and_nothing_overflows_a_phone(visit, scheme):
    page = visit(scheme)
    page.evaluate("addEventListener('focusin', ({ target }) => (target.dataset.reached = true))")
    controls = page.locator(
        ":is(input:not([type=radio]), input:checked, select, button, summary):visible"
    )

    page.locator("a.skip").focus()
    for _ in range(controls.count() + 6):
        page.keyboard.press("Tab")

    assert (
        controls.evaluate_all(
            "all => all.filter(each => !each.dataset.reached).map(each => each.outerHTML)"
        )
        == []
    )
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.set_viewport_size({"width": 1440, "height": 900})


def test_pins_follow_a_view_and_outlive_a_reload_and_figures_outlive_the_server(visit, explored):
    with serving(explored("public-plan")[1]) as listener:
        page, name = visit(listener), "<img src=x> $a$ %{y}"
        enter(page, "Treasuries", "30")
        page.get_by_label("A name for this mix").fill(name)
        page.keyboard.press("Enter")
        row = page.locator("#pinned tbody tr", has_text=name)
        expect(row.locator("td")).to_have_text(page.locator(".score .gist").all_inner_texts())
        before = row.locator("td").all_inner_texts()

        page.get_by_text("Views of returns and rates").press("Enter")
        page.locator("#views").get_by_role("textbox", name="US equity").fill("2")
        page.route(
            "**/views",
            lambda route: (
                expect(page.locator("#views-progress")).to_be_visible(),
                route.continue_(),
            ),
        )
        page.get_by_role("button", name="Apply the views").press("Enter")
        expect(page.locator("#other-views")).to_be_visible()
        after = row.locator("td").all_inner_texts()
        assert after != before
        assert after == page.locator(".score .gist").all_inner_texts()

        page.reload()
        expect(row.locator("td")).to_have_text(after)
        expect(page.locator("#other-views")).to_be_visible()
        row.get_by_role("button", name="Remove").press("Enter")
        expect(row).to_have_count(0)
        last = figures(page)

    enter(page, "Treasuries", "20")

    expect(page.locator("#trouble")).to_contain_text("has stopped")
    assert figures(page) == last
