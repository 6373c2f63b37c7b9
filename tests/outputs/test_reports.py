import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

import sumo_vanet
from tests.support import DATA, cli, rows, write

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@contextmanager
def opened(browser, path):
    """Nothing may go wrong on the page, and it may ask for nothing but itself."""
    page, faults, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.absolute().as_uri())
    yield page
    assert (faults, requests) == ([], [path.absolute().as_uri()])
    page.close()


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_a_runs_report_leads_with_the_answer_and_every_control_redraws(browser, town):
    settings = {
        "name": HOSTILE,
        "gateways.enabled": True,
        "scheduling.enabled": True,
        "placement.effort": 0.05,
    }
    run = sumo_vanet.run(
        town, duration=400, settings=settings | {"demand.per_hour": 2000, "placement.budget": 600}
    )
    placement = run.summary()["placement"]
    with opened(browser, run.path / "report.html") as page:
        expect(page.locator("h1")).to_have_text(HOSTILE)
        expect(page.locator("#answer b").first).to_have_text(str(placement["chosen"]["count"]))
        expect(page.locator("#answer")).to_contain_text(
            f"{placement['measured']['served_share']:.1%}served, on unseen traffic"
        )
        expect(page.locator("#map")).to_have_attribute("data-rsus", str(placement["chosen"]["count"]))
        pictures = [picture(page)]

        page.locator("#play").click()
        expect(page.locator("#time")).not_to_have_value("0")
        page.locator("#play").click()
        pictures.append(picture(page))
        for links in ("to-rsus", "to-gateways", "to-vehicles"):
            page.locator(f"#{links}").click()
            pictures.append(picture(page))

        page.locator("#budget").fill("0")
        assert placement["front"][0]["count"] < placement["chosen"]["count"]
        expect(page.locator("#map")).to_have_attribute("data-rsus", str(placement["front"][0]["count"]))
        expect(page.locator("#plan")).to_contain_text(f"${placement['front'][0]['cost']:.0f}:")
        pictures.append(picture(page))
        for layer in ("density", "speed", "coverage"):
            page.locator("#layer").select_option(layer)
            pictures.append(picture(page))
        page.locator("#map").hover()
        page.mouse.wheel(0, -100)
        page.wait_for_function("old => document.getElementById('map').toDataURL() != old", arg=pictures[-1])
        assert len(set(pictures)) == len(pictures)
        for plot in ("Gateways", "Dataservice", "CostagainstQoS"):
            expect(page.locator(f"#{plot} .scatterlayer .trace").first).to_be_attached()


def test_a_survey_a_stored_run_and_a_study_open_too(browser):
    shutil.copytree(DATA / "format-1", "stored")
    study = sumo_vanet.study("odel", runs=1, effort=0.001, workers=1).path
    for folder in (sumo_vanet.survey("grid", duration=100).path, "stored", study):
        with opened(browser, sumo_vanet.write_report(folder)) as page:
            expect(page.locator(".scatterlayer .trace").first).to_be_attached()


def test_picking_a_point_of_the_gateway_front_shows_its_assignment(browser):
    write("v.csv", (DATA / "vehicles.csv").read_text())
    outcome = sumo_vanet.select_gateways("v.csv", out="o")
    with opened(browser, outcome.path / "report.html") as page:
        page.locator("#Front .trace").nth(1).locator(".point").first.click(force=True)
        most = outcome.values["front"][0]["connected"]
        expect(page.locator("#how")).to_contain_text(f"--pick {most}")
        assert page.evaluate("document.getElementById('Assignment').data[0].x.length") == 3 * most


def test_figures_and_tables_for_papers(finished_run, tmp_path):
    shutil.copytree(finished_run.path, "run")
    assert cli("report", "run", "--figures").returncode == 0
    assert (tmp_path / "run/figures/cost-against-qos.pdf").read_bytes().startswith(b"%PDF")
    assert "cost ($)" in (tmp_path / "run/figures/cost-against-qos.svg").read_text(encoding="utf-8")
    assert {"figure": "Teleported", "value": "0"} in rows("run/tables/traffic.csv")
