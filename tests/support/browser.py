"""Drives the pages in the system's Chromium, or over plain HTTP, against a server on loopback.

A test module imports the fixtures it needs: `from tests.support.browser import chromium, page, site`.
Set CITYGATE_SCREENSHOTS to a folder to keep a wide and a narrow picture of each page that `inspect` sees.
"""

import os
import re
import secrets
import socket
import threading
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from citygate_api import console
from citygate_console.gateway.front_door import front_door
from local_cluster.install import CannotStart, require
from tests.support import portal
from tests.support.harness import unavailable

WIDE = {"width": 1360, "height": 860}
NARROW = {"width": 390, "height": 800}
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_FAULTS = """() => {
    const faults = [];
    for (const control of document.querySelectorAll("input:not([type=hidden]), select, textarea"))
        if (!control.labels.length && !control.ariaLabel) faults.push(`${control.name} has no label`);
    for (const control of document.querySelectorAll("a, button, summary"))
        if (!control.textContent.trim() && !control.ariaLabel) faults.push(`${control.outerHTML} has no name`);
    const ids = [...document.querySelectorAll("[id]")].map(element => element.id);
    if (new Set(ids).size < ids.length) faults.push("an id is used twice");
    if (document.querySelectorAll("h1").length != 1) faults.push("there is not exactly one h1");
    if (document.scripts.length) faults.push("there is a script");
    if (document.documentElement.scrollWidth > innerWidth) faults.push(`it scrolls sideways at ${innerWidth} px`);
    return faults;
}"""


@contextmanager
def serving(deployment):
    """Serves a deployment from a thread, and gives its address."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server = uvicorn.Server(
            uvicorn.Config(front_door(deployment), log_config=None, access_log=False, timeout_keep_alive=60)
        )
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def launched():
    try:
        executable = require("chromium", "chromium")
    except CannotStart as error:
        unavailable(str(error))
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=_FLAGS) as browser,
    ):
        expect.set_options(timeout=20_000)
        yield browser


@pytest.fixture(scope="module")
def site(embedded):
    """The address of the embedded system's pages."""
    with serving(embedded.deployment) as url:
        yield url


@pytest.fixture(scope="module")
def chromium():
    """Playwright holds the thread's event loop, so it is closed before another module's tests need one."""
    with launched() as browser:
        yield browser


@pytest.fixture
def page(chromium, site):
    """A fresh tab, whose paths are the site's. A broken content security policy or a server error fails the test."""
    faults = []
    with chromium.new_context(base_url=site, viewport=WIDE) as context:
        tab = context.new_page()
        tab.set_default_timeout(60_000)
        tab.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        tab.on("response", lambda response: response.status == 500 and faults.append(f"500 from {response.url}"))
        yield tab
    assert not faults


def add_login(api, role, accounts=()):
    """Gives the `username` and `password` of a new login, among its other fields."""
    login = {"username": f"{role}-{secrets.token_hex(4)}", "name": f"Made-up {role}", "accounts": list(accounts)}
    return api.json(console.add_login({**login, "role": role}))


def sign_in(page, login):
    """By keyboard alone."""
    page.goto("/login")
    expect(page.get_by_label("Username")).to_be_focused()
    page.keyboard.insert_text(login["username"])
    page.keyboard.press("Tab")
    page.keyboard.insert_text(login["password"])
    page.keyboard.press("Enter")
    page.wait_for_url(lambda url: "/login" not in url)


def inspect(page, name):
    """Checks the page's labels, headings and width, narrow and wide."""
    page.wait_for_load_state()
    before = page.viewport_size
    for size, viewport in {"narrow": NARROW, "wide": WIDE}.items():
        page.set_viewport_size(viewport)
        if folder := os.environ.get("CITYGATE_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}-{size}.png", full_page=True)
        assert page.evaluate(_FAULTS) == [], f"{name}, {size}"
    page.set_viewport_size(before)


class Visitor(httpx.Client):
    """A browser without a screen, for tests that need none."""

    def __init__(self, url, login=None):
        super().__init__(base_url=url, follow_redirects=True, trust_env=False, timeout=60)
        if login:
            self.submit("/login", username=login["username"], password=login["password"]).raise_for_status()

    def hidden_fields(self, path):
        """The CSRF token and Idempotency-Key of the last form on a page."""
        return dict(re.findall(r'name="(csrf_token|idempotency_key)" value="(\w+)"', self.get(path).text))

    def submit(self, path, /, **fields):
        """Fill in the form at a path, and send it."""
        return self.post(path, data={**self.hidden_fields(path), **fields})


def text_of(answer):
    return portal.text_of(re.search("<main.*</main>", answer.text, re.S)[0])


def twice(visitor, path, /, **fields):
    """Sends a form as a double click does. Gives the text of the second answer, which is the one that is seen."""
    form = visitor.hidden_fields(path) | fields
    visitor.post(path, data=form, follow_redirects=False)
    answer = visitor.post(path, data=form)
    assert answer.status_code == 200, text_of(answer)
    return text_of(answer)
