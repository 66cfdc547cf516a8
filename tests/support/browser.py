"""Chromium, watched for errors and for requests that leave the service."""

import contextlib
import re

from playwright.sync_api import expect, sync_playwright

from tests.support.servers import PATIENCE, program

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

# Text that would break out of an element, an attribute, a script or a template.
MARKUP = "</script><img src=x onerror=alert(1)>\"'&amp;{{7*7}}<!--"


@contextlib.contextmanager
def chromium():
    path = program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@contextlib.contextmanager
def watched_page(browser, address, refusals=(), **options):
    """Chromium logs every HTTP error, so a test names the statuses that it provokes."""
    context, trouble = browser.new_context(**options), []
    context.set_default_timeout(1000 * PATIENCE)

    def only_the_service(route):
        trouble.append(f"A request for {route.request.url}")
        route.abort()

    def note(message):
        status = re.search(r"responded with a status of (\d+)", message.text)
        if message.type in ("error", "warning") and not (status and int(status[1]) in refusals):
            trouble.append(message.text)

    context.route(re.compile(f"^(?!(blob:)?{re.escape(address)})"), only_the_service)
    context.on("console", note)
    context.on("weberror", lambda error: trouble.append(error.error.message))
    context.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    with contextlib.closing(context):
        page = context.new_page()
        page.goto(address)
        yield page
    assert not trouble, trouble
