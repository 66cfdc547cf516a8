"""Make and compare the documents of versions. Each function can run in a helper process."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

from pydantic import Field

from basestock.errors import Fault, InvalidInputError
from basestock.network.demand import Demand
from basestock.network.fields import InputModel, StageId
from basestock.network.model import Network
from basestock.network.times import Time
from basestock.replanning.parsing import parse_as
from basestock.validation.decoding import decode_json, pointer_to
from basestock.validation.network_rules import unknown_stage_causes
from basestock.validation.outline import Outline
from basestock.validation.parsing import parse_network
from basestock.validation.request_rules import request_faults
from service.networks.model import Difference, VersionComparison


class StageUpdate(InputModel):
    id: StageId
    demand: Demand | None = None
    processing_time: Time | None = None
    supply_time: Time | None = None


class LinkUpdate(InputModel):
    supplier: StageId = Field(alias="from")
    customer: StageId = Field(alias="to")
    transit_time: Time


class NetworkUpdate(InputModel):
    """New demand and times for stages and links that the network has. The rest stays."""

    stages: list[StageUpdate] = Field(default_factory=list)
    links: list[LinkUpdate] = Field(default_factory=list)


class Draft(NamedTuple):
    """A checked network, ready to be stored."""

    document: bytes
    sha256: str
    stages: int
    faults: list[dict[str, str]]


def draft_of(network: Network) -> Draft:
    meaning = json.dumps(network.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
    document = network.model_dump_json(exclude_unset=True).encode()
    faults = request_faults({"kind": "optimize"}, Outline(json.loads(document)))
    digest = hashlib.sha256(meaning.encode()).hexdigest()
    return Draft(document, digest, len(network.stages), [asdict(fault) for fault in faults])


def draft_from_json(body: bytes) -> Draft:
    return draft_of(parse_network(decode_json(body)))


def draft_with_update(document: bytes, body: bytes) -> Draft:
    update, network = parse_as(NetworkUpdate, decode_json(body), "Update"), json.loads(document)
    entries = _entries(network)
    unknown = unknown_stage_causes((stage.id for stage in update.stages), Outline(network))
    faults, seen = [], set()
    for kind, given in update.model_dump(mode="json", exclude_unset=True).items():
        for index, entry in enumerate(given):
            key = _key_of(entry)
            if key in entries and key not in seen:
                entries[key].update(entry)
                seen.add(key)
                continue
            if isinstance(key, str):
                cause = unknown.get(key, f"stage '{key}' is given twice.")
            else:
                link = f"link '{key[0]}' -> '{key[1]}'"
                cause = f"{link} is given twice." if key in seen else f"there is no {link}."
            faults.append(Fault(pointer_to(kind, index), f"Update: {cause}"))
    if faults:
        raise InvalidInputError(faults)
    return draft_of(parse_network(network))


def compare(old: bytes, new: bytes) -> str:
    """A `VersionComparison`, as JSON. A field at its default counts as left out, and is null."""
    before, after = (
        Network.model_validate_json(each).model_dump(mode="json", exclude_defaults=True)
        for each in (old, new)
    )
    own = (
        {field: value for field, value in each.items() if field not in ("stages", "links")}
        for each in (before, after)
    )
    found = list(_differences({}, *own))
    was, now = _entries(before), _entries(after)
    for key in now | was:
        place = {"stage" if isinstance(key, str) else "link": key}
        found += _differences(place, was.get(key), now.get(key))
    return VersionComparison(differences=found).model_dump_json()


def _differences(place: dict[str, Any], old: Any, new: Any) -> Iterator[Difference]:
    if old is None or new is None:
        yield Difference(**place, field=None, old=old, new=new)
        return
    for field in new | old:
        if old.get(field) != new.get(field):
            yield Difference(**place, field=field, old=old.get(field), new=new.get(field))


def _entries(network: dict[str, Any]) -> dict[str | tuple[str, str], dict[str, Any]]:
    return {_key_of(entry): entry for entry in (*network["stages"], *network.get("links", []))}


def _key_of(entry: dict[str, Any]) -> str | tuple[str, str]:
    return str(entry["id"]) if "id" in entry else (entry["from"], entry["to"])
