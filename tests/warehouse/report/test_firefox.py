"""Playwright cannot drive the Firefox that Debian ships, so this speaks WebDriver BiDi to it."""

import json
import shutil
import subprocess

import pytest
from websockets.sync.client import connect

from fertility.warehouse.report import write_report

pytestmark = pytest.mark.slow

VISIT = """(async () => {
  const until = async (test) => { while (!test()) await new Promise((done) => setTimeout(done, 20)); };
  const one = (selector) => document.querySelector(selector);
  await until(() => one("main[aria-busy=false]"));
  const countries = document.querySelectorAll("#map [data-stop]").length;
  one("#search").value = "south korea";
  one("#search").dispatchEvent(new Event("input"));
  one("#search").dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
  await until(() => one("#trend .surface svg"));
  one("#trend .surface").dispatchEvent(new KeyboardEvent("keydown", { key: "End" }));
  const [address, value] = [location.hash, one("#trend .words").textContent];
  let saved;
  HTMLAnchorElement.prototype.click = function () { saved = this.href; };
  one("#trend .png").click();
  await until(() => saved);
  const image = Object.assign(new Image(), { src: saved });
  await image.decode();
  history.back();
  await until(() => !one("#overview").hidden);
  return JSON.stringify({ countries, address, value, width: image.width });
})()"""


@pytest.fixture
def firefox(tmp_path):
    """A function that sends one command and gives its result."""
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        pytest.skip("there is no Firefox to open the report in")
    (tmp_path / "profile").mkdir()
    options = ["--headless", "--no-remote", "--profile", tmp_path / "profile", "--remote-debugging-port", "0"]
    with subprocess.Popen([program, *options, "about:blank"], stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(line.split()[-1] for line in process.stderr if "BiDi listening on" in line)
            with connect(f"{address}/session", proxy=None) as socket:

                def send(method, **params):
                    socket.send(json.dumps({"id": 1, "method": method, "params": params}))
                    return json.loads(socket.recv(timeout=120))["result"]

                send("session.new", capabilities={})
                yield send
        finally:
            process.terminate()


def test_firefox_finds_reads_saves_and_goes_back(firefox, providers, tmp_path):
    write_report(providers, tmp_path / "r.html")
    context = firefox("browsingContext.create", type="tab")["context"]
    firefox("browsingContext.navigate", context=context, url=(tmp_path / "r.html").as_uri(), wait="complete")
    answer = firefox("script.evaluate", expression=VISIT, target={"context": context}, awaitPromise=True)
    seen = json.loads(answer["result"]["value"])
    assert "2004South Korea: 1.155" in seen.pop("value")
    assert seen == {"countries": 6, "address": "#place=KOR", "width": 1800}
