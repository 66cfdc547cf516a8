"""A plain event simulator of the model, which shares no code and no method with the engine.

It moves stock forward in time, shipment by shipment. Stages must be listed suppliers first. Flow
demand comes in slices, which is exact when its sellers review on whole times under end_of_period,
except that a lot takes the place in the queue of the whole slice that triggered it.
"""

import heapq
import itertools
import math
import random
import statistics
from collections import defaultdict, deque
from dataclasses import dataclass
from fractions import Fraction

from scipy import stats

WARM_UP, MEASURED = 40, 120
DUST = 1e-9


@dataclass
class Request:
    """What one end demand asks of a stage, through one link or (link None) as a sale."""

    link: dict | None
    quantity: float
    stamp: float  # when that demand arose
    asked_at: float | None = None
    committed: float = 0.0
    shipped: float = 0.0


class Replication:
    def __init__(self, network, rng, slices):
        self.slices, self.first_come = slices, network.get("allocation") == "first_come"
        self.rng, self.now, self.events, self.order = rng, 0.0, [], itertools.count()
        self.timing = network.get("demand_timing", "as_it_arrives")
        self.stages = {stage["id"]: dict(stage) for stage in network["stages"]}
        self.links = [{"quantity": 1} | link for link in network.get("links", [])]
        self.totals = defaultdict(float)
        for link in self.links:
            link |= {"transit": self.draw(link.get("transit_time", 0)), "arrived": 0.0}
        for name, stage in reversed(self.stages.items()):
            out = [link for link in self.links if link["from"] == name]
            stage |= {
                "inputs": [link for link in self.links if link["to"] == name],
                "period": stage.get("review_period", network.get("review_period")),
                "processing": self.draw(stage.get("processing_time", 0)),
                "supply": self.draw(stage.get("supply_time", 0)),
                "whole": "mean" not in stage.get("demand", {})
                and all(x["quantity"] % 1 == 0 and self.stages[x["to"]]["whole"] for x in out),
                "rank": -list(self.stages).index(name),
                "inbox": [],
                "claims": deque(),
                "unasked": [],
                "to_order": 0.0,
                "supplied": 0.0,
                "started": 0.0,
            }
            stage["above_level"] = self.draw_offset(stage, out)
            stage["free"] = stage["base_stock"] + stage["above_level"]
            self.change(name, "on_hand", stage["free"])

    def draw_offset(self, stage, out):
        """Also notes some quantities that the stage orders, of which all others are made."""
        asked = [Fraction(x["quantity"]) * q for x in out for q in self.stages[x["to"]]["orders"]]
        if "demand" in stage:
            size = stage["demand"].get("size", 1) if "rate" in stage["demand"] else math.pi
            asked += map(Fraction, size["values"] if isinstance(size, dict) else [size])
        lot = stage.get("order_quantity")
        stage["orders"] = asked if not lot or all(q % lot == 0 for q in asked) else [lot]
        if not lot:
            return 0
        if any(q.denominator > 1 for q in asked):
            return self.rng.uniform(0, lot)
        return self.rng.randrange(0, lot, math.gcd(lot, *map(int, asked)))

    def draw(self, time):
        if not isinstance(time, dict):
            return time
        if "values" in time:
            return self.rng.choices(time["values"], time.get("probabilities"))[0]
        shape = time.get("shape") or (time["mean"] / time["std"]) ** 2
        return self.rng.gammavariate(shape, time["mean"] / shape)

    def at(self, time, action, *arguments, rank=-math.inf):
        """At one instant, the lowest rank goes first: customers order before suppliers review."""
        heapq.heappush(self.events, (time, rank, next(self.order), action, arguments))

    def change(self, name, figure, amount):
        """Add a change of stock, for as much of the measured time as is left."""
        left = WARM_UP + MEASURED - min(max(self.now, WARM_UP), WARM_UP + MEASURED)
        self.totals[name, figure] += amount * left / MEASURED

    def run(self):
        end = 2 * WARM_UP + MEASURED
        self.schedule_demand(end)
        for stage in reversed(self.stages.values()):
            for review in range(int(end / stage["period"]) if stage["period"] else 0):
                self.at(review * stage["period"], self.review, stage, rank=stage["rank"] + 0.5)
        while self.events:
            self.now, _, _, action, arguments = heapq.heappop(self.events)
            action(*arguments)
        return self.totals

    def schedule_demand(self, end):
        demands = {name: s["demand"] for name, s in self.stages.items() if "demand" in s}
        orders = []
        for name, demand in demands.items():
            time = 0
            while "rate" in demand and (time := time + self.rng.expovariate(demand["rate"])) < end:
                orders.append((time, {name: self.draw(demand.get("size", 1))}))
        flows = {name: demand for name, demand in demands.items() if "mean" in demand}
        if flows:
            daily = [{name: self.draw(flow) for name, flow in flows.items()} for _ in range(end)]
            cuts = sorted(
                {
                    *(n / self.slices for n in range(end * self.slices + 1)),
                    *(time for time, _ in orders),
                }
            )
            for start, stop in itertools.pairwise(cuts):
                sold = {name: each * (stop - start) for name, each in daily[int(start)].items()}
                self.at((start + stop) / 2, self.demand_arises, sold)
        for time, sold in orders:
            self.at(time, self.demand_arises, sold)

    def demand_arises(self, sold):
        """Under virtual allocation, every stage upstream queues its claim now, asked for or not."""
        claims = defaultdict(list)
        for name, stage in reversed(self.stages.items()):
            if name in sold:
                sale = Request(None, sold[name], self.now)
                claims[name].append(sale)
                if self.timing == "end_of_period" and stage["period"]:
                    stage["unasked"].append((stage, sale))
                else:
                    self.ask(stage, sale)
            if not self.first_come:
                for request in self.queue(stage, claims[name]):
                    claims[request.link["from"]].append(request)

    def take_in(self, stage):
        """Under first come, first served, it queues what it was asked for at this instant."""
        inbox, stage["inbox"] = sorted(stage["inbox"], key=lambda request: request.stamp), []
        for _, claim in itertools.groupby(inbox, lambda request: request.stamp):
            self.queue(stage, list(claim))

    def queue(self, stage, claim):
        """Returns the requests to its suppliers that the claim triggers."""
        needed = sum(request.quantity for request in claim)
        if not needed:
            return []
        stage["claims"].append(claim)
        self.commit(stage)
        if lot := stage.get("order_quantity"):
            stage["above_level"] -= needed
            needed = lot * math.ceil(max(-stage["above_level"] - DUST, 0) / lot)
            stage["above_level"] += needed
        stage["to_order"] += needed
        links = stage["inputs"] if needed else []
        requests = [Request(link, needed * link["quantity"], claim[0].stamp) for link in links]
        stage["unasked"] += [(self.stages[each.link["from"]], each) for each in requests]
        if not stage["period"]:
            self.at(self.now, self.review, stage, rank=stage["rank"] + 0.5)
        return requests

    def review(self, stage):
        # Its own sales may trigger more, so the list is emptied twice.
        for _ in range(2):
            unasked, stage["unasked"] = stage["unasked"], []
            for supplier, request in unasked:
                self.ask(supplier, request)
            self.take_in(stage)
        if stage["to_order"]:
            self.at(self.now + stage["supply"], self.supply_arrives, stage, stage["to_order"])
            self.totals[stage["id"], "orders"] += (0 <= self.now - WARM_UP < MEASURED) / MEASURED
        stage["to_order"] = 0.0

    def ask(self, stage, request):
        request.asked_at = self.now
        self.change(stage["id"], "backorders", request.quantity)
        self.ship(stage, request)
        if self.first_come:
            if not stage["inbox"]:
                # If it reviews now, that goes first, so that its own sales are in the tie.
                self.at(self.now, self.take_in, stage, rank=stage["rank"] + 0.75)
            stage["inbox"].append(request)

    def commit(self, stage):
        """The requests of one claim advance together."""
        while stage["claims"] and stage["free"] > 0:
            claim = stage["claims"][0]
            missing = sum(request.quantity - request.committed for request in claim)
            share = 1.0 if missing <= stage["free"] + DUST else stage["free"] / missing
            stage["free"] = stage["free"] - missing if share == 1 else 0.0
            for request in claim:
                request.committed += share * (request.quantity - request.committed)
                self.ship(stage, request)
            if share == 1:
                stage["claims"].popleft()

    def ship(self, stage, request):
        amount, name = request.committed - request.shipped, stage["id"]
        if request.asked_at is None or amount <= 0:
            return
        request.shipped += amount
        self.change(name, "on_hand", -amount)
        self.change(name, "backorders", -amount)
        if WARM_UP <= request.asked_at < WARM_UP + MEASURED:
            delay = self.now - request.asked_at
            for figure, value in (("units", 1), ("delay", delay), ("delay²", delay**2)):
                self.totals[name, figure] += amount * value
            if request.link is None:
                self.totals[name, "sold"] += amount
                self.totals[name, "in_time"] += amount * (
                    delay <= stage["service"]["within"] + DUST
                )
        if request.link:
            self.at(self.now + request.link["transit"], self.input_arrives, request.link, amount)

    def supply_arrives(self, stage, amount):
        stage["supplied"] += amount
        self.start(stage)

    def input_arrives(self, link, amount):
        link["arrived"] += amount
        self.wait(link, amount)
        self.start(self.stages[link["to"]])

    def wait(self, link, amount):
        self.change(link["to"], "components_waiting", amount)
        self.change(link["to"], "waiting_cost", amount * self.stages[link["from"]]["holding_cost"])

    def start(self, stage):
        ready = min([stage["supplied"], *(x["arrived"] / x["quantity"] for x in stage["inputs"])])
        amount = (math.floor(ready + 1e-6) if stage["whole"] else ready) - stage["started"]
        if amount > DUST:
            stage["started"] += amount
            for link in stage["inputs"]:
                self.wait(link, -amount * link["quantity"])
            self.at(self.now + stage["processing"], self.finish, stage, amount)

    def finish(self, stage, amount):
        stage["free"] += amount
        self.change(stage["id"], "on_hand", amount)
        self.commit(stage)


def simulate(network, replications, seed, slices=1):
    """(mean, 95% half-width) by (stage id, figure), and the total under "cost"."""
    rng = random.Random(seed)
    runs = [Replication(network, rng, slices).run() for _ in range(replications)]

    def mean(samples):
        return statistics.fmean(samples), stats.t.ppf(0.975, replications - 1) * stats.sem(samples)

    def ratio(above, below):
        size = statistics.fmean(below)
        value = statistics.fmean(above) / size
        return value, mean([(a - value * b) / size for a, b in zip(above, below, strict=True)])[1]

    figures, costs = {}, [0.0] * replications
    for stage in network["stages"]:
        name = stage["id"]
        column = defaultdict(list)
        for index, run in enumerate(runs):
            for figure in ("on_hand", "backorders", "components_waiting", "units", "delay", "sold"):
                column[figure].append(run[name, figure])
            costs[index] += stage["holding_cost"] * run[name, "on_hand"] + run[name, "waiting_cost"]
        for figure in ("on_hand", "backorders", "components_waiting"):
            figures[name, figure] = mean(column[figure])
        figures[name, "orders_per_time_unit"] = mean([run[name, "orders"] for run in runs])
        if "demand" in stage:
            in_time = [run[name, "in_time"] for run in runs]
            figures[name, "fill_rate"] = ratio(in_time, column["sold"])
        figures[name, "mean_delay"] = ratio(column["delay"], column["units"])
        delay = figures[name, "mean_delay"][0]
        squares = [
            run[name, "delay²"] - 2 * delay * run[name, "delay"] + delay**2 * run[name, "units"]
            for run in runs
        ]
        figures[name, "delay_variance"] = ratio(squares, column["units"])
    return figures | {"cost": mean(costs)}
