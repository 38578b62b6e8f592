import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from support import CORPUS, EXAMPLES, QUIET_BROWSER, needs, needs_corpus

MARKUP = '</script><img src=x onerror="window.hacked=1">&amp;'

pytestmark = needs("chromium")


@contextmanager
def opened(path, **settings):
    """The page. Afterwards: no console error, and no request but for the page itself."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_BROWSER)
        page = browser.new_page(**settings)
        troubles, requests = [], []
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("request", lambda request: requests.append(request.url[:200]))
        page.goto(Path(path).resolve().as_uri())
        yield page
        assert troubles == []
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
        browser.close()


def test_the_page_after_a_conversion(cli):
    assert cli(EXAMPLES / "rule-breaker.mid", "-o", "a.mmf", "--title", MARKUP, "--report")[0] == 0
    with opened("a.report.html") as page:
        assert (page.inner_text("h1"), page.evaluate("window.hacked"), page.locator("img").count()) == (MARKUP, None, 0)
        assert page.locator(".check").count() == 4
        assert "7 dropped" in page.inner_text(".legend")
        page.wait_for_function("[...document.querySelectorAll('audio')].every((audio) => audio.readyState > 0)")
        assert page.eval_on_selector_all("audio", "all => all.map((audio) => Math.round(audio.duration))") == [13, 12]

        view, picture = page.inner_text("output"), page.eval_on_selector("canvas", "canvas => canvas.toDataURL()")
        page.click("text=key 117")
        assert (view, page.inner_text("output")) == ("0:00.0 to 0:11.9.", "0:06.0 to 0:11.9.")
        assert page.eval_on_selector("canvas", "canvas => canvas.toDataURL()") != picture

        page.evaluate("document.querySelectorAll('audio')[1].play()")
        page.wait_for_function("Number(document.querySelector('.timeline').dataset.head) > 8800")


def test_the_lint_page_of_several_songs_fits_a_phone(cli):
    name = "<b>.mid" if os.name == "posix" else "b.mid"
    shutil.copyfile(EXAMPLES / "waltz.mid", name)
    assert cli("lint", name, EXAMPLES / "rule-breaker.mid", "--format", "html", "-o", "a.html")[0] == 1
    with opened("a.html", viewport={"width": 360, "height": 700}, color_scheme="dark") as page:
        assert page.locator(".verdict").all_inner_texts() == [
            "Meets the rules",
            "Breaks the rules as it is; conversion fixes that",
        ]
        assert name in page.inner_text("header")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


@needs_corpus
def test_the_page_of_a_long_song_is_under_6_mb(cli):
    assert cli(CORPUS / "midi/songs/keep_on_rolling.mid", "-o", "a.mmf", "--report")[0] == 0
    assert Path("a.report.html").stat().st_size < 6_000_000
    with opened("a.report.html") as page:
        page.wait_for_function("document.querySelector('audio').readyState > 0")
        assert page.eval_on_selector("audio", "audio => audio.duration") == pytest.approx(196, abs=2)


def test_an_excerpt_is_not_painted_as_dropped_and_the_ringtone_can_be_saved(cli):
    assert cli(EXAMPLES / "morning.mid", "-o", "a.mmf", "--start", 4, "--end", 8, "--report")[0] == 0
    with opened("a.report.html") as page:
        assert "0 dropped" in page.inner_text(".legend")
        with page.expect_download() as saved:
            page.click("a[download]")
        assert Path(saved.value.path()).read_bytes() == Path("a.mmf").read_bytes()
