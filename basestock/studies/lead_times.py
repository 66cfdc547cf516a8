"""Which lead times would save most if they were shorter, or steadier."""

from basestock.budget import Budget
from basestock.network.model import Network
from basestock.network.times import mean_of, std_of
from basestock.request import JobRequest
from basestock.results import Estimate, LeadTimeSaving, Moments, Result
from basestock.simulation.part import split_into_parts
from basestock.simulation.simulator import Simulator
from basestock.studies.exposure import exposures
from basestock.studies.levers import Lever, most_promising
from basestock.studies.responses import Responses
from basestock.studies.trials import Trials, with_own_draws
from basestock.validation.warnings import name_stages

MOST_TRIED = 30


def rank_lead_times(request: JobRequest, plan: Result, budget: Budget) -> Result:
    """The plan, with the savings of the most promising improvements, the largest first."""
    network = request.network
    exposure = exposures(network, plan)
    shortlist = most_promising(network, plan, exposure)[:MOST_TRIED]
    responses = Responses(network, plan, exposure)
    savings: list[LeadTimeSaving] = []
    for number, part in enumerate(split_into_parts(with_own_draws(network, shortlist))):
        ids, trials = {stage.id for stage in part.stages}, None
        levers = [lever for lever in shortlist if lever.stage in ids]
        for lever in levers:
            if savings and budget.out_of_time():
                break
            if trials is None:
                simulator = Simulator(part, (request.options.seed, number), budget)
                trials = Trials(simulator, plan.levels, levers, budget)
            savings.append(_entry(lever, trials.saving(lever, responses.to(lever))))
            budget.report(len(savings) / len(shortlist))

    warnings = plan.warnings + _bound_warnings(network, plan)
    if len(savings) < len(shortlist):
        warnings.append(
            f"The time limit left room to try only {len(savings)} of the {len(shortlist)} most "
            "promising changes to lead times."
        )
    savings.sort(key=lambda entry: entry.saving.value, reverse=True)
    return plan.model_copy(update={"lead_time_savings": savings, "warnings": warnings})


def _entry(lever: Lever, saving: Estimate) -> LeadTimeSaving:
    return LeadTimeSaving(
        id=lever.stage,
        supplier=lever.supplier,
        field=lever.field,
        improvement=lever.improvement,
        before=Moments(mean=mean_of(lever.time), std=std_of(lever.time)),
        after=Moments(mean=lever.new_mean, std=lever.new_std),
        saving=saving,
    )


def _bound_warnings(network: Network, plan: Result) -> list[str]:
    levels = plan.levels
    bound = [
        stage.id
        for stage in network.stages
        if (stage.sells and stage.max_base_stock == levels[stage.id])
        or stage.max_mean_delay is not None
        or stage.max_delay_std is not None
    ]
    if not bound:
        return []
    return [
        f"The savings of lead times leave out the bounds at {name_stages(bound)}, and may be well "
        "off for the times that lead there. Optimize the changed network to be sure."
    ]
