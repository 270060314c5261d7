"""The routes and their guards, on a server that the test starts on loopback."""

import json
import re
import signal
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from alm.explorer import answers
from alm.explorer.page import FILES
from alm.explorer.server import Listener
from reports import open_results
from scenarios import InputError
from tests.command_line import command, files_in
from tests.exploring import small_study

MIX = {"stages": [{"weights": {"Treasuries": 0.5, "US equity": 0.5}}]}
PAID = {"amortisation": {"years": 15}}
ROUTES = ["", "report.html", *FILES, "what-if", "comparison", "toml", "views", "paper"]


def call(url, route="", body=None, headers=None, prefix=None):
    address = urlsplit(url)
    connection = HTTPConnection(address.hostname, address.port, timeout=120)
    text = body if isinstance(body, str | None) else json.dumps(body)
    path = (address.path if prefix is None else prefix) + route
    connection.request("GET" if body is None else "POST", path, text, headers or {})
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def events(response):
    return [json.loads(line) for line in response.text.splitlines()]


def test_it_listens_on_loopback_alone_with_a_new_token_each_time(plan):
    other = Listener()
    other._socket.close()

    assert plan._socket.getsockname()[0] == "127.0.0.1"
    tokens = {urlsplit(each.url).path for each in (plan, other)}
    assert len(tokens) == 2
    assert min(map(len, tokens)) > 32


def test_a_port_that_is_taken_is_refused(plan):
    with pytest.raises(InputError, match="--port"):
        Listener(plan.port)


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_answers_without_the_token_or_under_another_name(route, plan):
    right = urlsplit(plan.url).path
    wrong = [
        *(
            {"prefix": each}
            for each in ("/", "//", right[:-2] + "/", right[:-1] + "x/", "/%C3%A9/")
        ),
        {"headers": {"Host": f"fund.invalid:{plan.port}"}},
        {"headers": {"Host": "127.0.0.1"}},
        {"headers": {"Origin": "http://fund.invalid"}},
        {"headers": {"Origin": "null"}},
    ]

    for request in wrong:
        for body in (None, {"choice": MIX}):
            response = call(plan.url, route, body, **request)
            assert response.status == 403
            assert right.strip("/") not in response.text


def test_the_page_may_load_nothing_from_elsewhere_and_is_not_stored_or_framed(plan):
    page = call(plan.url, headers={"Host": f"localhost:{plan.port}"})

    assert page.status == 200
    assert page.getheader("content-security-policy").startswith(
        "default-src 'none'; script-src 'self';"
    )
    sent = [
        page.getheader(name) for name in ("cache-control", "referrer-policy", "x-frame-options")
    ]
    assert sent == ["no-store", "no-referrer", "DENY"]
    assert {call(plan.url, name).status for name in FILES} == {200}


@pytest.mark.parametrize(
    "route", ["study.toml", "../study.toml", "%2e%2e/server.py", "__init__.py"]
)
def test_no_other_file_is_served(route, plan):
    assert call(plan.url, route).status == 404


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[1",
        '{"choice": {"stages": [{"weights": {"bills": NaN}}]}}',
        {"choice": {"stages": []}},
        {"choice": MIX, "study": "other.toml"},
        {
            "choice": {
                "stages": [{"weights": {"bills": 1}, "glide": {"from_funding": 1, "to_funding": 1}}]
            }
        },
    ],
)
def test_a_request_that_the_page_would_not_make_is_refused(body, plan):
    assert call(plan.url, "what-if", body).status == 400


@pytest.mark.parametrize(
    ("stage", "contributions", "cause"),
    [
        ({"weights": {"Equity": 0.5}}, {}, "add up to 50%"),
        ({"weights": {"Equty": 1}}, {}, 'Did you mean "Equity"'),
        ({"rate_hedge": 2}, {}, "1.5"),
        ({"longevity_hedge": 1, "buy_in": ["buy-in"]}, {}, "lives twice"),
        ({"hedge_basis": "buy-out"}, {}, '"buy-out"'),
        ({}, {"schedule": {"2001": 5e6}}, "too early"),
        ({}, {"amortisation": {"years": 5}}, "open plan"),
    ],
)
def test_a_value_that_cannot_be_used_gets_its_reason(stage, contributions, cause, scheme):
    choice = {"stages": [{"weights": {"bills": 1}} | stage], "contributions": contributions}

    response = call(scheme.url, "what-if", {"choice": choice})

    assert response.status == 422
    assert cause in (problem := json.loads(response.text)["problem"])
    assert "fund.mixes" not in problem


def test_a_fault_is_owned_up_to_and_the_server_goes_on(plan, monkeypatch, capsys):
    question = {"choice": MIX | {"contributions": PAID}}
    with monkeypatch.context() as patch:
        patch.setattr(answers, "cautions", lambda _: 1 / 0)
        assert call(plan.url, "what-if", question).status == 500

    assert call(plan.url, "what-if", question).status == 200
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_a_new_view_reports_its_steps_and_a_bad_one_its_reason(plan):
    *steps, last = events(call(plan.url, "views", {"views": {"returns": {"US equity": 0.05}}}))
    *_, refusal = events(call(plan.url, "views", {"views": {"returns": {"Gold": 0.05}}}))

    assert last == {}
    assert any(step["total"] and step["done"] == step["total"] for step in steps)
    assert "Gold" in refusal["problem"]


def test_the_paper_has_the_pins_and_says_what_was_changed_and_the_study_is_untouched(
    plan, explored
):
    file, exploration = explored("public-plan")
    before = files_in(file.parent)
    asked = {
        "pins": [{"name": "<i>half</i>", "choice": MIX | {"contributions": PAID}}],
        "views": {"returns": {"US equity": 0.05}},
    }

    *steps, last = events(call(plan.url, "paper", asked))

    results = open_results(exploration.out)
    assert last == {"file": str(exploration.out / "report.html")}
    assert len(steps) > 3
    assert list(results["mixes"]["mix"]) == ["current", "<i>half</i>"]
    (said,) = (each for each in results.cautions if each.code == "explored")
    assert said.decisive
    assert said.figures["contributions"]
    assert len(said.figures["views"]) == 1
    _, row = json.loads(call(plan.url, "comparison", asked).text)["rows"]
    cost = results.rows("funding_summary", mix="<i>half</i>", measure="expected_contributions")
    assert cost["value"].item() in [pytest.approx(score["value"]) for score in row["scores"]]
    assert "&lt;i&gt;half" in call(plan.url, "report.html").text
    assert files_in(file.parent) == before


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_the_command_prints_its_address_and_ends_quietly_on_ctrl_c(tmp_path):
    file = small_study("public-plan", tmp_path)
    before, pipes = files_in(tmp_path), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command("explore", file, "--no-browser"), cwd=tmp_path, text=True, **pipes
    ) as run:
        try:
            url = next(found[0] for line in run.stdout if (found := re.search(r"http\S+", line)))
            assert "Sample Retirement System" in call(url).text
            run.send_signal(signal.SIGINT)
            _, errors = run.communicate(timeout=60)
        finally:
            run.kill()

    assert run.returncode == 0
    assert "Traceback" not in errors
    assert files_in(tmp_path) == before
