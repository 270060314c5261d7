"""From a key on a slider to the redrawn page, in Chromium, on the three kinds of fund."""

import shutil
import tempfile
import time
from pathlib import Path
from threading import Thread

import numpy as np
from playwright.sync_api import Page, sync_playwright

import alm
from alm.explorer.exploration import Exploration
from alm.explorer.server import Listener
from benchmarks.harness import Result, Setting

PATHS, MOVES, TARGET = 10_000, 7, 0.3
SLIDERS = ("[data-scope=weights] [type=range]", "[data-scope=contributions] [type=range]")

# Each move is to a new place, so no answer is remembered. It ends with the frame after the charts.
_MOVE = """slider => new Promise(done => {
    const main = document.querySelector("main"), start = performance.now();
    new MutationObserver((_, watch) => {
        if (main.ariaBusy === "true") return;
        watch.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
    }).observe(main, { attributeFilter: ["aria-busy"] });
    slider.stepUp();
    slider.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def _timed(page: Page, slider: str) -> np.ndarray:
    """Return the median seconds of a move: on the clock, and of the server's and page's work."""
    seconds, tools = [], page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def worked() -> np.ndarray:
        metrics = {
            each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]
        }
        return np.array([time.process_time(), metrics["TaskDuration"]])

    for _ in range(MOVES):
        start = worked()
        waited = page.locator(slider).first.evaluate(_MOVE) / 1e3
        seconds.append((waited, *(worked() - start)))
    return np.median(seconds, axis=0)


def _fund(name: str, study: alm.Study, page: Page, out: Path) -> Result:
    study = study.replace({"policy": None}) if study.policy else study
    listener = Listener()
    Thread(target=listener.serve, args=[Exploration(study, out)], daemon=True).start()
    page.set_default_timeout(120_000)
    page.goto(listener.url)
    page.wait_for_selector("#pinned tbody tr")
    shown = float(page.locator("[data-measure=one_year_loss]").get_attribute("data-value") or "nan")
    waited, server, drawing = np.max([_timed(page, slider) for slider in SLIDERS], axis=0)
    listener.stop()

    run = alm.run_study(study, only=["funding"])
    loss = run.rows("one_year_loss", mix="current")["loss"]
    gap = abs(shown / loss.item() - 1)
    detail = (
        f"Processor: server {server:.2f} s, page {drawing:.2f} s. "
        f"The 1-in-20 loss is within {gap:.0e} of a run's"
    )
    workload = f"The explorer, {name}: from a slider to the redrawn page"
    return Result(workload, "The clock", waited, TARGET, detail, gap < 1e-9, True, " s")


def run(setting: Setting) -> list[Result]:
    paths = 400 if setting.small else PATHS
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        return [
            _fund(name, alm.load_study(file, paths=paths), page, Path(folder))
            for name, file in setting.funds.items()
        ]
