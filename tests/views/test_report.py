import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from views.viewing import AWKWARD, command, solved

from nwpfd.views.page.mathml import mathml


def page(folder):
    command("report", folder, "-o", "page.html")
    return Path("page.html").read_text(encoding="utf-8")


def test_page_is_whole_and_keeps_users_text_as_text():
    html = page(solved("forced-rod", "run", f"title='{AWKWARD}'", "units={time: '\"><b>'}", "output.frames=3"))
    assert "<script>alert" not in html and "<b>" not in html and "<h1>&lt;script&gt;" in html
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', html))
    for part in ("Stable at this step", "Modified equation", "<mfrac>", 'type="range"', "u: rms", "equation: heat"):
        assert part in html


def test_refused_run_gets_its_verdict():
    html = page(solved("forced-rod", "run", "time.dt=0.002"))
    assert "Unstable at this step" in html and "<img" not in html


def test_problem_without_time_has_no_slider():
    html = page(solved("relaxation"))
    assert "Convergence factor" in html and 'type="range"' not in html and "at this step" not in html


def test_warnings_stand_beside_the_verdict():
    folder = solved("boundary-layer", "run", "grid.x.intervals=4", "time.end=0.02", "exact=null", "output=null")
    assert "<strong>cell-peclet:</strong>" in page(folder)


@pytest.mark.parametrize(
    "formula, reading",
    [
        ("a - (b + c)", "a−(b+c)"),
        ("a - (b - c)*d", "a−(b−c)d"),
        ("a*(-b)", "a(−b)"),
        ("a + -b*c", "a+(−bc)"),
        ("(-a)^2", "(−a)2"),
        ("(a/b)^2", "(ab)2"),
        ("-(a + b)", "−(a+b)"),
        ("x*2*(1 - r)", "x·2(1−r)"),
        ("u_t = (alpha*u_x)_x", "ut=(αux)x"),
        ("u[j-1,n+1] = lambda*dt", "uj−1n+1=λΔt"),
        ("sin(kh/2)^2", "sin2(kh2)"),
        ("eta0^2*atan2(y, x)", "η02atan2(y,x)"),
        ("abs(x) < 1", "|x|<1"),
        ("<i>no formula", "<i>no formula"),
    ],
)
def test_typesetting_keeps_the_brackets_that_matter(formula, reading):
    assert "".join(ElementTree.fromstring(f"<p>{mathml(formula)}</p>").itertext()) == reading


@pytest.mark.browser
@pytest.mark.parametrize("width", [1280, 360])
def test_slider_works_in_a_browser(tmp_path, width):
    from selenium.webdriver import Keys
    from selenium.webdriver.support.wait import WebDriverWait
    from views.browser import chromium, resize

    page(solved("forced-rod", "run", f"title='{AWKWARD}'", "output.every=0.5"))
    with chromium(tmp_path / "profile") as browser:
        resize(browser, width)
        browser.get((tmp_path / "page.html").as_uri())

        def find(selector):
            return browser.find_element("css selector", selector)

        def shown():
            slides = browser.find_elements("css selector", "#film img")
            return [slide.get_attribute("alt") for slide in slides if slide.is_displayed()]

        assert find("h1").text == AWKWARD and shown() == ["t = 2"]
        find("input").send_keys(Keys.HOME, Keys.RIGHT)
        assert shown() == [find("output").text] == ["t = 0.5"]
        find("button").click()
        WebDriverWait(browser, 30).until(lambda _: shown() == ["t = 2"] and find("button").text == "Play")
        above, below = (part.rect["y"] for part in browser.find_elements("css selector", "mfrac > *")[:2])
        assert above < below
        assert browser.execute_script("return [...document.images].every(image => image.naturalWidth)")
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        assert browser.get_log("browser") == []
