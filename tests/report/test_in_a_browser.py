import pytest
from playwright.sync_api import expect

import basestock
from tests.report.support import page_of, spokes
from tests.support.browser import MARKUP, chromium, watched_page


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def saved_report(tmp_path):
    def saved_report(shops):
        network = spokes(shops, hub=MARKUP) | dict.fromkeys(("name", "time_unit", "source"), MARKUP)
        result = basestock.evaluate(network, method="two_moment")
        page = page_of(network, result, against=(MARKUP, result))
        assert "<img" not in page
        assert "<!--" not in page
        (tmp_path / "report.html").write_text(page, encoding="utf-8")
        return (tmp_path / "report.html").as_uri()

    return saved_report


def test_a_small_network_is_drawn_without_scripts_and_fits_a_phone(browser, saved_report):
    phone = {"viewport": {"width": 360, "height": 700}, "java_script_enabled": False}
    with watched_page(browser, saved_report(4), **phone) as page:
        expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
        expect(page.locator(".boxes .box")).to_have_count(5)
        expect(page.locator(".boxes .empty title")).to_have_text(["shop 0", "shop 3"])
        assert page.locator(".boxes .box").first.bounding_box()["width"] > 120
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_keyboard_sorts_filters_and_follows_a_seller_upstream(browser, saved_report):
    with watched_page(browser, saved_report(30)) as page:
        stages = page.locator("#stages")
        names = stages.locator("tbody tr:visible th")
        stages.get_by_role("button", name="Level").press("Enter")
        expect(names.first).to_have_text(MARKUP)
        stages.get_by_label("Find").press_sequentially("SHOP 2")
        page.keyboard.press("Tab")
        page.keyboard.type("those that hold n")
        stages.get_by_role("button", name="Stage").press("Enter")
        expect(names).to_have_text(["shop 21", "shop 24", "shop 27"])

        focus = page.locator("#focus")
        focus.get_by_label("Stage", exact=True).fill("shop 3")
        expect(focus.locator("a title")).to_have_text(["shop 3", MARKUP])
        # Its card is folded away, since it is among the cheapest.
        focus.locator("a.empty").press("Enter")
        expect(page.locator("article:target")).to_be_in_viewport()
        expect(page.locator("article:target h3")).to_have_text("shop 3")

        page.locator(".dots a").first.click()
        expect(focus.locator("output")).to_contain_text(f"{MARKUP}. Stages upstream: 0")


def test_the_policy_stops_a_script_that_got_into_the_page(browser, saved_report):
    with (
        pytest.raises(AssertionError, match="Content Security Policy"),
        watched_page(browser, saved_report(1)) as page,
    ):
        page.evaluate(
            "document.body.append(Object.assign(document.createElement('script'), {text: 'ran=1'}))"
        )
