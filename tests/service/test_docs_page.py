from playwright.sync_api import expect, sync_playwright

from tests.support.servers import PATIENCE, program

QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def test_docs_work_without_the_internet_and_their_example_can_be_sent(start):
    chromium = program("chromium", "chromium-browser", "google-chrome")
    assert start("migrate").popen.wait(PATIENCE) == 0
    address, outside, errors = str(start("api", "--port", "0").client().base_url), [], []

    def only_the_service(route):
        if route.request.url.startswith(address):
            route.continue_()
        else:
            outside.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER).new_page()
        page.route("**/*", only_the_service)
        page.on("pageerror", lambda error: errors.append(error.message))
        page.goto(f"{address.rstrip('/')}/docs")
        page.get_by_text("Submit Job").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text("queued", timeout=60_000)
        assert page.locator(".errors-wrapper").count() == 0
    assert (outside, errors) == ([], [])
