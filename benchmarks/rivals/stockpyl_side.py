"""Stockpyl's half of the comparison. It runs in Stockpyl's environment, and speaks JSON.

Standard input holds {"task", "network"}. Networks are trees with daily review and fixed times.
"""

import json
import statistics
import sys
import time

from stockpyl import gsm_helpers, gsm_tree, meio_general, sim
from stockpyl.demand_source import DemandSource
from stockpyl.supply_chain_network import network_from_edges

TRIALS, PERIODS, WARM_UP = 16, 500, 40
STOCKOUT_COST_OVER_HOLDING = 12
SAFETY_FACTOR = 1.645


def convert(network, for_guaranteed_service=False):
    number = {stage["id"]: index for index, stage in enumerate(network["stages"], 1)}
    edges = [(number[link["from"]], number[link["to"]]) for link in network["links"]]
    converted = network_from_edges(edges, policy_type="BS", base_stock_level=0)
    for stage in network["stages"]:
        node, demand = converted.nodes_by_index[number[stage["id"]]], stage.get("demand")
        node.local_holding_cost, node.in_transit_holding_cost = stage["holding_cost"], 0
        if for_guaranteed_service:
            node.processing_time = int(stage["processing_time"])
            node.demand_bound_constant = SAFETY_FACTOR
            node.external_inbound_cst = None if node.predecessors() else 0
            if demand:
                node.external_outbound_cst = 0
                node.demand_source = DemandSource(
                    type="N", mean=demand["mean"], standard_deviation=demand["std"]
                )
        else:
            node.shipment_lead_time = int(stage["processing_time"])
            node.inventory_policy.base_stock_level = stage.get("base_stock", 0)
            if demand:
                node.demand_source = DemandSource(type="P", mean=demand["rate"])
    return converted, number


def simulate(network):
    costs = []
    for trial in range(TRIALS):
        converted, _ = convert(network)
        sim.simulation(converted, WARM_UP + PERIODS, rand_seed=trial + 1, progress_bar=False)
        periods = (node.state_vars[WARM_UP : WARM_UP + PERIODS] for node in converted.nodes)
        costs.append(sum(each.total_cost_incurred for own in periods for each in own) / PERIODS)
    half_width = 1.96 * statistics.stdev(costs) / TRIALS**0.5
    return {"cost": statistics.fmean(costs), "half_width": half_width}


def search(network):
    """It has no fill-rate targets, so the seller pays for its backorders."""
    converted, number = convert(network)
    for node in converted.sink_nodes:
        node.stockout_cost = STOCKOUT_COST_OVER_HOLDING * node.local_holding_cost
    levels, _ = meio_general.meio_by_coordinate_descent(
        converted,
        search_lo=0,
        search_hi=50,
        sim_num_trials=2,
        sim_num_periods=PERIODS,
        sim_rand_seed=1,
        line_search_tol=0.5,
    )
    return {"levels": {name: round(levels[index]) for name, index in number.items()}}


def guaranteed_service(network):
    converted, number = convert(network, for_guaranteed_service=True)
    times, _ = gsm_tree.optimize_committed_service_times(converted)
    tree = gsm_tree.preprocess_tree(converted)
    levels = gsm_helpers.cst_to_base_stock_levels(tree, tree.node_indices, times)
    return {"levels": {name: round(levels[index]) for name, index in number.items()}}


if __name__ == "__main__":
    request = json.load(sys.stdin)
    task = {each.__name__: each for each in (simulate, search, guaranteed_service)}[request["task"]]
    began = time.perf_counter()
    print(json.dumps(task(request["network"]) | {"seconds": time.perf_counter() - began}))
