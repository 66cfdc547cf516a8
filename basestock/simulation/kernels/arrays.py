"""The flat arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

NONE = -1
SALES, SUM, LOTS, BATCH = range(4)
SCRATCH_ROWS = 11


class Layout(NamedTuple):
    """A connected network. Suppliers are numbered before their customers.

    A *curve* is a cumulative demand. Stages whose demands are proportional share one, and the
    kernels count a stage's stock in units of its curve. A *clock* is a review period.
    """

    # By stage.
    holding_cost: Floats
    throughput: Floats  # mean units per time unit
    whole: Flags  # whether it handles whole units
    curve: Ints  # what it is asked for
    order_curve: Ints  # what its suppliers are asked for
    scale: Floats  # its units per unit of these two curves
    hidden_lot: Floats  # a lot that `order_curve` does not show, in units of the curve; or 0
    order_clock: Ints
    request_clock: Ints  # the clock that all its requests follow; continuous if they differ
    processing_row: Ints  # rows of `Scenario.lead_times`
    supply_row: Ints
    first_link: Ints  # the links into stage k are first_link[k] up to first_link[k + 1]
    # By stage, for its own sales.
    sales_curve: Ints  # or NONE
    sales_clock: Ints
    sales_rate: Floats
    sells_flow: Flags
    within: Floats
    # By link. Among a stage's links, those whose suppliers share a curve are next to each other.
    supplier: Ints
    quantity: Floats
    transit_row: Ints
    # By clock. 0 is continuous review.
    period: Floats
    # How long after a unit's arrival later demand can still get ahead of it.
    look_ahead: float


class Recipes(NamedTuple):
    """How each curve is made from earlier ones.

    SALES: the end demand at stage `source`.
    SUM:   curve `source` plus `amount` times curve `second`.
    LOTS:  the lots of size `amount` that stage `second` orders when asked for curve `source`.
    BATCH: curve `source`, held until the reviews of clock `second`.
    """

    kind: Ints
    source: Ints
    second: Ints
    amount: Floats


class Walks(NamedTuple):
    """For each seller, the *visits* that its recursion pays: a stage, asked about one moment.

    A walk's first visit is to the seller, and customers come before their suppliers.
    """

    # By walk.
    first_visit: Ints
    # By visit.
    stage: Ints
    share: Floats  # units of the stage's curve per unit that the seller sells
    grid: Ints  # 0 for an exact visit; on a time grid, its size at the first point, then NONE
    first_call: Ints
    # By visit and link: the supplier's visit, counted from the start of the walk.
    call: Ints
    # By stage: 1 / its visits in all walks, each of which samples its stock.
    weight: Floats


class Curves(NamedTuple):
    """One stretch of demand from time 0 to `horizon`, where all recipes are sums.

    A curve is then its flow plus its orders.
    """

    horizon: float
    flow_row: Ints  # by curve: a row of `flow`, or NONE
    flow: Floats  # the cumulative flow at each whole time unit
    first_order: Ints  # by curve. Each curve's orders end with one at infinity.
    order_time: Floats
    ordered_before: Floats  # the quantity of the curve's earlier orders
    guide: Ints  # the first order in each of the curve's equal slices of the horizon


class Overlay(NamedTuple):
    """Working memory for the curves that a walk's tagged lumps change. Each has a slot."""

    knots: Floats
    slot: Ints  # by curve
    # By slot and lane: its window of time, and its first and last knot.
    begin: Floats
    end: Floats
    first: Ints
    last: Ints


class Ledger(NamedTuple):
    """The same as `Curves` for any recipes. Each curve is a run of knots: see `knots.py`."""

    horizon: float
    knots: Floats
    first: Ints  # by curve: its first knot
    guide: NDArray[np.int32]  # the last knot before each of the curve's equal slices of the horizon
    recipes: Recipes
    reviews: Floats  # by clock: the fields of `ordering.Reviews`
    order_size: Floats  # by walk and observation: the whole order that the tagged unit is part of
    first_fed: Ints  # by walk
    fed: Ints  # the curves that its seller's demand feeds, in rising order
    overlay: Overlay


class Scenario(NamedTuple):
    """Observations that share a stretch of demand. Each has its own lead times."""

    curves: Curves | Ledger
    offset: Floats  # by stage: how far above its level its lots have it start
    trigger: Floats  # by stage: the point of its curve beyond which it orders its first lot
    phase: Floats  # by clock: the time of one of its reviews
    moment: Floats  # by observation
    lead_times: Floats  # by row and observation
    lump: Floats  # by walk and observation: the demand that the tagged unit brings with it
    chance: Floats  # by observation: uniform on [0, 1)


class Tag(NamedTuple):
    """The lump that a tagged unit of demand is part of."""

    time: float  # no later demand matters: the unit's arrival, plus `Layout.look_ahead`
    start: float  # the lump comes after this
    rate: float  # of a flow's lump
    jump: float  # an order's lump comes at once; this much of it, up to the tagged unit
    lane: int


class Scratch(NamedTuple):
    """Working memory for one walk over a few observations, called lanes.

    Kernels make one pass over all lanes for each small step. Such passes have no branches, and most
    compile to vector instructions.
    """

    # By lane.
    observation: Ints  # in rising order
    tags: Floats  # the fields of `Tag`, one to a row
    picked: Ints  # a list of lanes
    called: Ints  # the supplier's visit
    best_called: Ints
    rows: Floats  # for the steps' own use
    # By visit and lane.
    time: Floats
    limit: Floats  # the time of the stage's last order that can be on hand by `time`
    received: Floats
    source: Ints  # the supplier's visit that holds `received` back, or NONE
    slope: Floats  # of `received` in what that supplier has
    marginal_cost: Floats
