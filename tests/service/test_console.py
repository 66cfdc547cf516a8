import json
from importlib.resources import files

from playwright.sync_api import expect

from tests.support.apps import on_sqlite
from tests.support.browser import MARKUP, chromium, watched_page
from tests.support.networks import example, single_stage
from tests.support.servers import PATIENCE

NAME = "<i>50% ?#&"
TABLE = "id,holding_cost,processing_time,demand_rate,service_fill_rate\nshop,2,{},1.5,0.9\n"


def upload(page, name, text):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode("utf-8-sig")}
    page.get_by_label("upload").set_input_files(file)


def press(page, label):
    page.get_by_role("button", name=label, exact=True).press("Enter")


def mend_a_fault(page):
    network = single_stage(id=MARKUP, base_stock=12, holding_cost=-2) | {"name": MARKUP}
    upload(page, "shop.json", json.dumps(network, indent=1))
    expect(page.locator("#faults")).to_contain_text("holding_cost cannot be negative")
    press(page, "Show where")
    assert page.evaluate("getSelection().toString()") == '"holding_cost"'
    page.keyboard.press("End")
    for _ in "-2,":
        page.keyboard.press("Backspace")
    page.keyboard.type("2,")
    expect(page.locator("#verdict")).to_have_text(f"✓ {MARKUP}: 1 stage, 0 links, 1 seller")


def replan_and_accept(page):
    page.get_by_label("Question").select_option("replan")
    page.get_by_label("Store as").fill(NAME)
    press(page, "Run")
    expect(page.locator("#review tbody tr > *")).to_have_text([MARKUP, "12", "6", "cost"])
    with page.expect_popup() as opened:
        press(page, "Open the report")
    # Only the report's script makes its headings buttons.
    expect(opened.value.locator("#changes").get_by_role("button", name="From")).to_be_visible()
    expect(opened.value.locator("#changes tbody th")).to_have_text(MARKUP)
    opened.value.close()
    with page.expect_download() as download:
        press(page, "JSON")
    assert json.loads(download.value.path().read_bytes())["stages"][0]["base_stock"] == 6
    press(page, "Accept this plan")
    stored = page.locator("#stored tbody tr > *")
    expect(stored).to_have_text([NAME, "1", "Plan 1, for version 1", "Replan"])


def upload_tables(page):
    upload(page, "stages.csv", TABLE.format("soon"))
    expect(page.locator("#faults")).to_contain_text("stages.csv, row 2")
    upload(page, "stages.csv", TABLE.format(2))
    expect(page.locator("#verdict")).to_contain_text("1 stage")


def run_and_cancel(page):
    page.get_by_label("Pick an example").select_option("bulldozer")
    expect(page.locator("#verdict")).to_contain_text("22 stages")
    page.get_by_label("Question").select_option("service_curve")
    press(page, "Run")
    expect(page.locator("progress[value]")).to_be_visible()
    press(page, "Cancel")
    expect(page.locator("#job-status")).to_have_text("It was cancelled.")
    expect(page.locator("#jobs tbody td:nth-child(4)")).to_have_text(["cancelled", "succeeded"])


def test_from_an_upload_to_an_accepted_plan_behind_a_key(start):
    with chromium() as browser:
        service = start("serve", "--port", "0").client()
        maker = start("keys", "create", "--tenant", "acme")
        assert maker.popen.wait(PATIENCE) == 0
        key = maker.wait_for(r"(?m)^(\S{30,})$")[1]

        with watched_page(browser, str(service.base_url), refusals=(401, 422)) as page:
            for attempt, prompt in (("wrong", "Ask whoever"), (key, "unknown")):
                expect(page.get_by_role("dialog")).to_contain_text(prompt)
                page.get_by_label("API key").fill(attempt)
                page.keyboard.press("Enter")
            expect(page.locator("#jobs tbody")).to_have_text("None yet.")
            mend_a_fault(page)
            replan_and_accept(page)
            upload_tables(page)
            run_and_cancel(page)

    headers = {"Authorization": f"Bearer {key}"}
    (network,) = service.get("/v1/networks", headers=headers).json()["items"]
    assert (network["name"], network["plan"]) == (NAME, 1)


@on_sqlite
def test_the_console_serves_its_own_files_and_no_others(client):
    for file in (files("service") / "console" / "examples").iterdir():
        name = file.name.removesuffix(".json")
        assert client.get(f"/console/examples/{name}.json").json() == example(name)
    assert "default-src 'none'" in client.get("/").headers["Content-Security-Policy"]
    assert client.get("/console/%2e%2e/settings.py").status_code == 404
