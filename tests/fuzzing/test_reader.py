"""Damaged requests are accepted or explained. The reader never crashes and never hangs."""

import copy
import json
import os
import random
import signal

import pytest

from basestock.errors import InvalidInputError
from basestock.validation.decoding import decode_json
from basestock.validation.parsing import parse_request
from basestock.validation.warnings import network_warnings
from service.api.errors import error_response
from tests.support.networks import example, random_network

SEED = int(os.environ.get("FUZZ_SEED", "1"))
ROUNDS = 250 * int(os.environ.get("FUZZ_EXAMPLES", "20"))
# Of processor time, for one document that should take a millisecond.
HANG_SECONDS = 10

ODD_VALUES = [
    *(None, True, 0, -1, -0.0, 0.5, 5e-324, 1e-300, 1e-9, 1e12, 1e15, 1e308, 10**400, 2**63),
    *(float("nan"), float("inf"), "", " ", "7", "1e999", "95%", "\x00", "\ud800", "x" * 500),
    *("{given}", "<number>", "stages", [], {}, [[]], [None], {"": {}}, {"\ud800": 1}),
    *({"values": [0]}, {"mean": 1e15, "shape": 5e-324}, {"mean": 0, "std": 0}, {"rate": 1e15}),
]
ODD_BYTES = [b'"', b"\\", b"{", b"}", b"[", b"]", b",", b":", b"\x00", b"\xff", b"\xef\xbb\xbf"]
ODD_BYTES += [b"e999", b"-", b"9" * 5000, b"[" * 70, b"\\ud800", b"//", b'"id":1,"id":2,']
FIELDS = ["order_quantity", "max_mean_delay", "allocation", "metadata", "review_period", "shape"]


def slots(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def damage_structure(request, rng):
    places = list(slots(request))
    (parent, key), (other, other_key) = rng.choices(places, k=2)
    odd = copy.deepcopy(rng.choice([other[other_key], *rng.sample(ODD_VALUES, 2)]))
    match rng.randrange(5):
        case 0:
            del parent[key]
        case 1 if isinstance(parent, dict):
            parent[rng.choice([str(other_key), rng.choice(FIELDS), "\ud800"])] = odd
        case 1:
            parent.append(copy.deepcopy(parent[key]))
        case _:
            parent[key] = odd


def damage_bytes(content, rng):
    start = rng.randrange(len(content) + 1)
    insertion = rng.choice([*ODD_BYTES, rng.randbytes(2), content[start : start + 40]])
    return content[:start] + insertion + content[start + rng.choice([0, 0, 1, 8, 10**6]) :]


def damaged_request(rng):
    network = rng.choice([random_network(rng.randrange(1000), flow=True), example("six-stage")])
    options = {"seed": 1, "time_limit": 5, "precision": {"cost": 0.1}}
    kind = rng.choice([{"kind": "optimize"}, {"kind": "evaluate", "levels": {"s0": 1}}])
    request = kind | {"network": network, "options": options}
    for _ in range(rng.randrange(4)):
        damage_structure(request, rng)
    content = json.dumps(request).encode(rng.choice(["utf-8"] * 6 + ["utf-16", "utf-32-be"]))
    for _ in range(rng.choice([0, 0, 0, 1, 3])):
        content = damage_bytes(content, rng)
    return content


@pytest.fixture
def watchdog():
    before = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail("The reader hangs."))
    yield lambda: signal.setitimer(signal.ITIMER_VIRTUAL, HANG_SECONDS)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, before)


def is_accepted(content):
    try:
        request = parse_request(decode_json(content))
    except InvalidInputError as error:
        return not json.loads(error_response(error).body)["errors"][0]["detail"]
    json.dumps(network_warnings(request.network), ensure_ascii=False).encode()
    return parse_request(json.loads(request.model_dump_json(exclude_unset=True))) == request


def test_damaged_requests_are_accepted_or_explained(watchdog):
    rng, accepted = random.Random(SEED), 0
    for _ in range(ROUNDS):
        content = damaged_request(rng)
        watchdog()
        try:
            accepted += is_accepted(content)
        except BaseException as error:
            error.add_note(f"The request was {content!r}")
            raise
    assert 0.02 < accepted / ROUNDS < 0.5
