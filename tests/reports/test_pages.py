"""Every page in a real browser. tests/test_notebooks.py keeps the committed ones current."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import fbilib as fbi
from fbilib.reports.comparisons import moved
from fbilib.reports.pages import Run, notebook_page
from fbilib.reports.record import record_of
from fbilib.running.sources import source_notebook

REPORTS = Path(__file__).parents[2] / "reports"
# The lowest contrast between any text and what is behind it, by WCAG's formula, and that text.
CONTRAST = """() => {
  const light = colour => colour.match(/[\\d.]+/g).slice(0, 3).map(c => c / 255)
    .map(c => c <= .04045 ? c / 12.92 : ((c + .055) / 1.055) ** 2.4)
    .reduce((sum, c, i) => sum + c * [.2126, .7152, .0722][i], .05);
  const behind = element => {
    const colour = getComputedStyle(element).backgroundColor;
    return colour === "rgba(0, 0, 0, 0)" ? behind(element.parentElement) : colour;
  };
  const texts = [...document.body.querySelectorAll(":not(title, script, .workings span)")]
    .filter(element => [...element.childNodes].some(node => node.nodeType === 3 && node.data.trim()));
  return texts.map(element => {
    const style = getComputedStyle(element);
    const ratio = light(element instanceof SVGElement ? style.fill : style.color) / light(behind(element));
    return [Math.max(ratio, 1 / ratio), element.textContent];
  }).reduce((lowest, found) => found[0] < lowest[0] ? found : lowest);
}"""
# What lies beyond the screen's edges, where no scrolling can reach it.
CUT_OFF = """() => [...document.querySelectorAll("math, table, img, svg, .claims .badge")].filter(element => {
  const box = element.getBoundingClientRect();
  const scrolls = !element.matches(".badge") && element.closest(".scroll, .math");
  return box.left < -1 || (box.right > innerWidth + 1 && !scrolls);
}).map(element => element.outerHTML.slice(0, 200))"""
WHITE = "rgb(255, 255, 255)"
QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium on the PATH (on Debian: apt-get install chromium)")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET.split())


def check_page(browser, path):
    assert path.stat().st_size < 2_000_000
    page, requests, errors = browser.new_page(viewport={"width": 390, "height": 800}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()] and errors == []
    assert page.locator("details[open], img:not([alt]), img[alt='Figure']").count() == 0
    page.evaluate("document.querySelectorAll('details:not(.workings *)').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390 and page.evaluate(CUT_OFF) == []
    assert page.locator("td .ours:not([tabindex='-1'])").count() == 0
    for scheme in "dark", "light":
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate(CONTRAST)[0] >= 4.5, page.evaluate(CONTRAST)
        assert (page.evaluate("getComputedStyle(document.body).backgroundColor") == WHITE) == (scheme == "light")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for link in set(page.evaluate("[...document.links].map(link => link.href)")):
        if link.startswith("http"):
            assert f'href="{link}"' in path.read_text("utf-8").partition(">References<")[2], link
            continue
        target = path.parent / unquote(urlsplit(link).path).rpartition("/")[2]
        assert link.startswith("file:") and target.is_file(), link
        if anchor := urlsplit(link).fragment:
            assert target.read_text("utf-8").count(f'id="{anchor}"') == 1, link
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 800})  # A4, less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 700
    page.evaluate("document.querySelectorAll('pre.code, code').forEach(code => code.remove())")
    assert not re.findall(r"\$|\\[a-z]+|\bnan\b|\{\{|\}\}", page.inner_text("body"))
    page.close()


@pytest.mark.parametrize("path", sorted(REPORTS.glob("*.html")), ids=lambda path: path.stem)
def test_a_committed_page(browser, path):
    check_page(browser, path)


def test_a_keyboard_shows_the_tolerances_and_a_row_keeps_its_label_in_view(browser):
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto((REPORTS / "bhattacharya_1988_notebook.html").as_uri())
    table = page.locator("#table-2")
    cell = table.locator("[data-tolerance]").first
    after = "cell => getComputedStyle(cell, '::after').content"
    assert cell.evaluate(after) == "none"
    table.get_by_label("Show each tolerance").press("Space")
    assert cell.get_attribute("data-tolerance") in cell.evaluate(after)
    assert table.locator(".scroll").evaluate("box => { box.scrollLeft = 9999; return box.scrollLeft }") > 100
    assert 0 <= table.locator("th[scope=row]").first.bounding_box()["x"] < 30
    page.close()


def test_a_users_report(browser, women, tmp_path):
    fbi.write_report(fbi.fit_file(women, sterility=True, by="v024"), tmp_path / "report.html")
    check_page(browser, tmp_path / "report.html")


def test_a_changed_run(browser, tmp_path):
    notebook = source_notebook("bhattacharya_1988")
    record = record_of(notebook)
    shifts = moved({"0.75": record, "<b>": record}, "gestation")
    page = notebook_page("custom", Run(notebook, record, None, {}), {"ages": "<img src=x>"}, shifts)
    (tmp_path / "custom.html").write_text(page, "utf-8")
    check_page(browser, tmp_path / "custom.html")
