"""Put the sections together."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from basestock.network.model import Network
from basestock.replanning.results import ReplanResult
from basestock.results import Result, SideBySide
from basestock.studies.exposure import exposures
from basestock.studies.side_by_side import compare
from service.report import policy, wording
from service.report.sections.answer import answer
from service.report.sections.curve import curve
from service.report.sections.network import network_view
from service.report.sections.purposes import purposes
from service.report.sections.sellers import sellers
from service.report.sections.side_by_side import differences
from service.report.subject import MOST_LISTED, Subject, holds_stock


def render_report(
    network: Network,
    result: Result,
    origin: dict[str, str],
    against: tuple[str, Result] | None = None,
) -> str:
    """`origin` has labelled facts about the input. `against` is another result, with its name."""
    subject, exposure = Subject(network, result), exposures(network, result)
    return _render(
        "report.html",
        subject=subject,
        result=result,
        replan=result if isinstance(result, ReplanResult) else None,
        figures={stage.id: stage for stage in result.stages},
        exposure=exposure,
        origin=origin,
        unit=wording.time_unit(result),
        cost_unit=wording.cost_unit(result),
        answer=answer(result),
        curve=curve(subject),
        differences=against and differences(compare(against[1], result), (against[0], "this one")),
        view=network_view(subject),
        sellers=sellers(subject),
        purposes=purposes(subject, exposure),
    )


def render_side_by_side(whole: SideBySide, labels: tuple[str, str]) -> str:
    """A page with only the comparison, which needs neither network."""
    found = differences(whole, labels)
    return _render("comparison.html", differences=found, cost_unit=wording.cost_unit(whole))


def _render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals.update(policy=policy, most_listed=MOST_LISTED)
    environment.tests["stocked"] = holds_stock
    environment.tests["missing"] = wording.misses
    environment.filters["whole"] = "{:,}".format
    environment.filters["width"] = lambda share: f"{100 * min(max(share, 0), 1):.1f}%"
    environment.filters["counted"] = wording.count
    for words in (
        wording.duration,
        wording.lead_time,
        wording.name,
        wording.number,
        wording.percent,
        wording.quantity,
        wording.signed,
        wording.target,
    ):
        environment.filters[words.__name__] = words
    return environment
