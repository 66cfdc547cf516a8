import html
import re

import basestock
from service.report.page import render_report
from tests.support.networks import shop


def page_of(network, result, **more):
    return render_report(basestock.load(network), result, {"Input": "abc123"}, **more)


def text_of(page, section):
    (content,) = re.findall(f'<section id="{section}".*?</section>', page, re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", content)).split())


def spokes(count, hub="hub"):
    """A hub, and so many shops that sell from it. Every third shop holds nothing."""
    shops = [shop(id=f"shop {k}", base_stock=(k % 3) * 6, holding_cost=k + 1) for k in range(count)]
    return {
        "stages": [{"id": hub, "holding_cost": 1, "supply_time": 1, "base_stock": 40}, *shops],
        "links": [{"from": hub, "to": each["id"]} for each in shops],
    }
