"""Running the studio, and using its page as a person would."""

import http.client
import io
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import soundfile
from playwright.sync_api import expect

from support import EXAMPLES

SONG = EXAMPLES / "morning.mid"
MARKUP = '<img src=x onerror="window.hacked=1">'
DROP = """(target, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    target.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


@contextmanager
def running(*arguments, **settings):
    command = [sys.executable, "-m", "smaf_author", "studio", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **settings) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


def drop(page, *paths, on="body"):
    page.eval_on_selector(on, DROP, [[Path(path).name, list(Path(path).read_bytes())] for path in paths])


def settled(page, words):
    """Waits for a conversion whose command has the words."""
    expect(page.locator("#command")).to_contain_text(words, timeout=60_000)
    page.wait_for_selector('#work[aria-busy="false"]')


def downloaded(page, name, role="link"):
    with page.expect_download() as saved:
        page.get_by_role(role, name=name, exact=True).click()
    return Path(saved.value.path()).read_bytes()


def played(page, selector="#ringtone"):
    return page.request.get(page.eval_on_selector(selector, "audio => audio.src")).body()


def run_commands(cli, text, *more):
    """Gives the last one's output file."""
    *before, last = (shlex.split(line)[1:] for line in text.splitlines())
    assert [cli(*words)[0] for words in (*before, [*last, *more])] == [0] * (len(before) + 1)
    return Path(last[-1])


def assert_as_the_command(page, cli):
    output = run_commands(cli, page.inner_text("#command"), "--preview", "heard.wav", "--force")
    data = downloaded(page, "Download")
    assert data == output.read_bytes()
    assert np.array_equal(soundfile.read(io.BytesIO(played(page)))[0], soundfile.read("heard.wav")[0])
    return data


def drag(page, first, last):
    box = page.locator(".timeline canvas").bounding_box()
    page.mouse.move(box["x"] + first * box["width"], box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + last * box["width"], box["y"] + 60, steps=3)
    page.mouse.up()


def until(page, selector, test):
    """The page's policy forbids the `eval` that `wait_for_function` needs."""
    page.eval_on_selector(
        selector,
        f"async (it) => {{ for (let n = 0; n < 1500 && !({test}); n++) await new Promise(r => setTimeout(r, 20)) }}",
    )
    assert page.eval_on_selector(selector, f"(it) => {test}")


def request(address, path="", body=None, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=60)
    target = path if path.startswith("/") else parts.path + path
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request("GET" if body is None else "POST", target, body, headers)
    response = connection.getresponse()
    answer = response.status, response.read(), response.headers
    connection.close()
    return answer
