"""The console in headless Chromium. Without a browser these tests skip."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright

import steadybeam as sb
from benchmarks.live import Service
from benchmarks.scenes import covariance_of, gaussian, slow_request
from steadybeam.client import Client
from steadybeam.files import load
from tests.project.test_docs import ENVIRONMENT
from tests.support import EXAMPLES, accepted, assert_close, example, jammed, request, solved, unwire

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
KEY = "open-sesame"

pytestmark = pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("console"), key=KEY) as running:
        yield running


@pytest.fixture
def page(browser, locked):
    """Every test also checks that no script failed and that no other host was asked for anything."""
    page, faults = browser.new_page(permissions=["clipboard-read", "clipboard-write"]), []

    def fence(route):
        if route.request.url.startswith((locked.url, "blob:")):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    page.route("**/*", fence)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.goto(locked.url)
    page.fill("#key", KEY)
    page.click("text=Unlock")
    expect(page.locator("#outline")).to_contain_text("4 signals")
    yield page
    page.close()
    assert faults == []


def drop(page, body):
    transfer = page.evaluate_handle(
        "text => { const data = new DataTransfer(); data.items.add(new File([text], 'mine.json')); return data; }",
        json.dumps(body),
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": transfer})
    expect(page.locator("#source")).to_have_value(json.dumps(body))


def test_change_the_model_and_download_the_weights(page, locked):
    page.select_option("#model", "Moment")
    page.fill("#reliability", "0.95")
    page.click("#run")
    expect(page.locator("#pattern polyline")).to_have_count(2)
    expect(page.locator("#signals tbody tr").first).to_contain_text("dB–95.00 %")
    expect(page.locator("#signals")).to_contain_text("Nominal design")
    with page.expect_download() as saved:
        page.click("#save-csv")
    body = example("paper")
    for signal in body["signals"]:
        signal |= {"reliability": 0.95, "uncertainty": {"model": "moment", "variance": 0.02}}
    table = np.loadtxt(saved.value.path(), delimiter=",", skiprows=1)
    assert (table[:, 1] + 1j * table[:, 2] == unwire(solved(locked.http, body)["weights"])).all()
    page.fill("#reliability", "0.5")
    expect(page.locator("#result")).to_be_hidden()


def test_from_a_capture_to_weights_with_no_json(page, tmp_path):
    page.set_input_files("#file", [EXAMPLES / "uplink.sigmf-data", EXAMPLES / "uplink.sigmf-meta"])
    expect(page.locator("#outline")).to_have_text("1,000 snapshots of 8 channels")
    expect(page.locator("#spectrum circle")).to_have_count(3)
    page.click("#run")
    expect(page.locator("#message")).to_have_text("Click a source to keep it, or type its direction.")
    expect(page.locator("#capture-wanted")).to_be_focused()
    page.locator("#spectrum circle").nth(2).click()
    page.locator("#sources >> text=Null").first.click()
    expect(page.locator("#null-0")).to_be_focused()
    page.click("#run")
    expect(page.locator("#pattern circle.source.bad")).to_have_count(2)
    expect(page.locator("#pattern line.null")).to_have_count(1)
    with page.expect_download() as saved:
        page.click("#save-csv")
    saved.value.save_as(tmp_path / "w.csv")
    kept, *rejected = sb.beampattern(load(tmp_path / "w.csv", "weights"), sb.LineArray(8, 0.5), [12, -35, 48])
    assert max(rejected) < -20 < 0 < kept < 2


def test_a_raw_capture_of_a_panel_at_phone_width(page):
    rng, panel = np.random.default_rng(0), sb.RectangularArray(4, 4, 0.5)
    data = 10 * gaussian(rng, 500, 2) * [3, 1] @ panel.steering_vector([-30, 20], [10, -25]) + gaussian(rng, 500, 16)
    page.set_viewport_size({"width": 375, "height": 700})
    page.set_input_files("#file", {"name": "a.cf32", "mimeType": "", "buffer": data.astype("<c8").tobytes()})
    expect(page.locator("#message")).to_contain_text("how many channels")
    page.fill("#capture-channels", "16")
    page.press("#capture-channels", "Tab")
    expect(page.locator("#survey-warnings")).to_contain_text("no_direction")
    page.select_option("#capture-type", "panel")
    page.fill("#capture-rows", "4")
    page.press("#capture-rows", "Tab")
    expect(page.locator("#sources tbody tr").last).to_contain_text("20.0°-25.0°")
    page.locator("#sources >> text=Keep").last.click()
    page.click("#run")
    expect(page.locator("#pattern svg canvas")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator("#pattern svg text").first.bounding_box()["height"] > 11


def test_an_upload_needs_the_key_and_stays_in_its_folder(locked, tmp_path):
    query = {"name": f"../..{tmp_path}/a.csv", "size": 9}
    assert locked.http.post("/console/capture", params=query, headers={"Authorization": ""}).status_code == 401
    assert locked.http.post("/console/capture", params=query, content=b"1+2i,3+1i").json()["channels"] == 2
    assert not list(tmp_path.iterdir())


def test_markup_in_a_name_stays_text(page):
    name = "<img src=x onerror=f()>"
    drop(
        page,
        request(
            signals=[
                {
                    "name": name,
                    "azimuth_deg": 10,
                    "uncertainty": {"model": "ces"},
                    "calibration": example("wasserstein")["signals"][0]["calibration"],
                }
            ]
        ),
    )
    page.click("#run")
    for place in ("#signals", "#pattern", "#warnings"):
        expect(page.locator(place)).to_contain_text(name)
    expect(page.locator("main img")).to_have_count(0)


def test_another_model_keeps_the_tolerances(page):
    signal = {"azimuth_deg": 10, "uncertainty": {"model": "moment", "tolerances": {"phase_deg": 40}}}
    page.set_input_files(
        "#file", {"name": "a.json", "mimeType": "", "buffer": json.dumps(request(signals=[signal])).encode()}
    )
    expect(page.locator("#outline")).to_contain_text("1 signal · moment")
    page.select_option("#model", "Support")
    page.click("#run")
    expect(page.locator("#warnings")).to_contain_text("below its 0.9")


def test_errors_are_shown(page):
    page.fill("#reliability", "90")
    page.click("#run")
    expect(page.locator("#message")).to_contain_text("write 0.9")
    page.select_option("#model", "Moment")
    page.fill("#reliability", "0.99999")
    page.click("#run")
    expect(page.locator("#message")).to_contain_text("the highest reliability")


def test_jobs_batches_and_workers(page, locked):
    expect(page.locator("#workers tbody tr")).to_have_count(2)
    page.set_input_files(
        "#file", {"name": "a.json", "mimeType": "", "buffer": json.dumps(example("scan")).encode("utf-16")}
    )
    page.click("text=Run the batch")
    expect(page.locator("#batches")).to_contain_text("6 of 6")
    accepted(locked.http, {"designs": [slow_request(1024)]}, "batches")
    expect(page.locator("#batches progress")).to_have_count(1)
    page.click("#batches >> text=cancel")
    expect(page.locator("#batches")).to_contain_text("cancelled")
    job_id = accepted(locked.http, example("adar1000"))
    page.click(f"#jobs tr:has-text('{job_id[-6:]}') >> text=show")
    expect(page.locator("#weights")).to_contain_text("Phase code")


def test_a_capture_is_designed_in_bands(page):
    page.set_input_files("#file", [EXAMPLES / "uplink.sigmf-data", EXAMPLES / "uplink.sigmf-meta"])
    page.locator("#spectrum circle").nth(2).click()
    page.select_option("#job", "sound")
    page.fill("#capture-bands", "8")
    page.click("#run")
    expect(page.locator("#band-figures")).to_contain_text("8 of 8 bands designed · 81 taps")
    expect(page.locator("#band-pattern svg canvas")).to_have_count(1)
    page.click("#operation summary")
    page.click("#jobs tr:has-text('subband design') >> text=show")
    expect(page.locator("#bands tbody tr")).to_have_count(8)


def test_a_stream_can_be_watched(page, locked):
    array = sb.LineArray(8, 0.5)
    with Client(locked.url, api_key=KEY) as client, client.stream([sb.Signal(azimuth_deg=10)], array=array) as stream:
        page.click("#operation summary")
        page.click("#streams >> text=watch")
        for count, jammer in enumerate((-40, 55), 1):
            stream.update(covariance_of(array.steering_vector([jammer]), 1e3))
            expect(page.locator("#message")).to_contain_text(f"frame {count}")
            expect(page.locator("#pattern circle.source")).to_contain_text(f"from {jammer}.0°")
    expect(page.locator("#message")).to_contain_text("No longer live")


def test_the_api_docs_work_offline(page, locked):
    page.goto(f"{locked.url}/docs")
    page.click("text=Design weights")
    expect(page.locator("select.examples-select-element option", has_text="wasserstein")).to_have_count(1)


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path()


@pytest.mark.parametrize(
    ("title", "place", "words"),
    [
        ("An uplink", "#interferers", "Rejected by"),
        ("A panel", "#weights", "Phase code"),
        ("Microphones", "#sound", "Download WAV"),
        ("A radar", "#detections", "600250 Hz"),
    ],
)
def test_each_example_capture_is_designed_with_one_click_and_no_warning(page, title, place, words):
    page.set_viewport_size({"width": 375, "height": 700})
    page.click(f"#samples >> text={title}")
    expect(page.locator(place)).to_be_visible()
    expect(page.locator(place)).to_contain_text(words)
    expect(page.locator(".note:visible")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    if title == "Microphones":
        taps = json.loads(saved(page, "#save-bands").read_text())["result"]["taps"]["re"]
        assert_close(
            soundfile.read(saved(page, "#save-sound"))[0], sb.apply(taps, load(EXAMPLES / "microphones.flac")), 1e-4
        )


def test_typed_wishes_reach_the_json_and_the_command_does_the_same(page, tmp_path):
    (tmp_path / "places.csv").write_text("x,y,z\n" + "".join(f"0,{m / 2},0\n" for m in range(8)))
    page.set_input_files("#file", [EXAMPLES / "uplink.sigmf-data", EXAMPLES / "uplink.sigmf-meta"])
    page.select_option("#capture-type", "custom")
    page.set_input_files("#capture-positions", tmp_path / "places.csv")
    expect(page.locator("#layout circle")).to_have_count(8)
    page.click("text=Nulls, sidelobes and hardware")
    for name, text in {"wanted": "12", "nulls": "-60", "depth": "-30", "sidelobes": "60,90"}.items():
        page.fill(f"#capture-{name}", text)
    page.click("#run")
    expect(page.locator("#capture-sidelobes")).to_have_attribute("aria-invalid", "true")
    page.fill("#capture-sidelobes", "60,90,-20")
    page.click("#json summary")
    expect(page.locator("#command")).to_contain_text("--snapshots uplink.sigmf-meta")
    page.fill("#source", json.dumps(json.loads(page.input_value("#source")) | {"disabled_elements": [7]}))
    page.click("#run")
    expect(page.locator("#figures")).to_contain_text("beamwidth")
    page.check("#polar")
    expect(page.locator("#pattern .aim")).to_have_count(1)
    weights = np.loadtxt(saved(page, "#save-csv"), delimiter=",", skiprows=1)[:, 1:] @ [1, 1j]
    assert (weights[7], sb.beampattern(weights, sb.LineArray(8, 0.5), -60) < -29.9) == (0, True)
    page.click("#copy-command")
    expect(page.locator("#message")).to_have_text("Copied.")
    for part in EXAMPLES.glob("uplink.*"):
        shutil.copy(part, tmp_path)
    subprocess.run(
        page.evaluate("navigator.clipboard.readText()"), shell=True, cwd=tmp_path, env=ENVIRONMENT, check=True
    )
    assert_close(load(tmp_path / "weights.csv", "weights").ravel(), weights, 1e-4)


def test_a_pilot_stands_in_for_an_array_that_is_not_known(page):
    page.set_input_files("#file", EXAMPLES / "burst.npy")
    page.select_option("#capture-type", "none")
    page.set_input_files("#capture-pilot", EXAMPLES / "burst-pilot.npy")
    page.click("#run")
    expect(page.locator("#figures")).to_contain_text("pilot at snapshot 700.")


def test_from_a_list_of_captures_to_a_design_on_the_stored_array(page):
    page.select_option("#job", "calibration")
    page.set_input_files("#file", [*EXAMPLES.glob("range/beacon*"), EXAMPLES / "range/list.csv"])
    page.click("#run")
    expect(page.locator("#calibration-warnings")).to_contain_text("the rest: measurements[4]")
    page.fill("#array-name", "row")
    page.click("text=Store the array")
    expect(page.locator("#message")).to_contain_text("Stored as row")
    page.select_option("#job", "beam")
    page.set_input_files("#file", EXAMPLES / "range/scene.npy")
    page.select_option("#capture-type", "stored")
    expect(page.locator("#sources tbody tr").last).to_contain_text("17.0°")


def run_copied_command(page, folder):
    page.click("#json summary")
    page.click("#copy-command")
    expect(page.locator("#message")).to_have_text("Copied.")
    subprocess.run(
        ["bash", "-c", page.evaluate("navigator.clipboard.readText()")], cwd=folder, env=ENVIRONMENT, check=True
    )
    return np.genfromtxt(folder / "weights.csv", delimiter=",", names=True)


@pytest.mark.parametrize("job", ["beams", "transmit"])
def test_the_copied_command_and_json_give_the_browser_s_beams_after_another_file(page, locked, tmp_path, job):
    page.click("text=A panel")
    expect(page.locator("#weights")).to_contain_text("Port")
    np.save(tmp_path / "r.npy", jammed())
    page.set_input_files("#file", tmp_path / "r.npy")
    expect(page.locator("#outline")).to_have_text("A covariance of 8 channels")
    expect(page.locator("#capture-ports")).to_have_value("")
    page.select_option("#job", job)
    expect(page.locator("#capture-prf")).to_be_hidden()
    page.fill("#capture-wanted", "-35, 48")
    page.click("#run")
    expect(page.locator(".complaint")).to_be_in_viewport()
    page.fill("#capture-wanted", "-35; 48")
    page.fill("#labels", f"by:<b>{job}</b>")
    page.dblclick("#run", delay=0)
    expect(page.locator("#beam-list tbody tr")).to_have_count(2)
    weights = unwire(json.loads(saved(page, "#save-beams").read_text())["result"]["weights"])
    table = run_copied_command(page, tmp_path)
    assert_close(table["re"] + 1j * table["im"], weights.ravel(), 1e-4)
    page.click("#operation summary")
    page.fill("#find", f"by:<b>{job}</b>")
    expect(page.locator("#jobs tbody tr")).to_have_count(1)
    expect(page.locator("#jobs")).to_contain_text(f"<b>{job}</b>")
    page.click("#copy-json")
    again = locked.http.post("/v1/beam-designs?wait=30", content=page.evaluate("navigator.clipboard.readText()"))
    assert_close(unwire(again.json()["result"]["weights"]), weights, 1e-4)


def test_clicks_and_json_edits_outlast_a_change_of_the_form(page):
    page.click("text=An uplink")
    expect(page.locator("#figures")).to_contain_text("beamwidth")
    page.locator("#sources >> text=Null").first.click()
    page.click("#json summary")
    expect(page.locator("#source")).to_have_value(re.compile(r'"nulls": \[\n'))
    page.fill("#source", json.dumps(json.loads(page.input_value("#source")) | {"disabled_elements": [7]}))
    page.fill("#capture-length", "0.49")
    page.press("#capture-length", "Tab")
    expect(page.locator("#source")).to_have_value(re.compile("0.49"))
    shown = json.loads(page.input_value("#source"))
    assert (shown["disabled_elements"], len(shown["nulls"]), len(shown["signals"])) == ([7], 1, 1)
    expect(page.locator("#edits")).to_contain_text("disabled_elements")
