"""How large a document may be. The limits bound the time and memory that reading one takes."""

from typing import Any

MAX_NESTING = 64
MAX_VALUES = 5_000_000
MAX_STAGES = 100_000
MAX_LINKS = 500_000
# The largest object that a request needs is `levels`, with a key for each stage.
MAX_KEYS = 2 * MAX_STAGES
MAX_FAULTS = 2 * MAX_STAGES


def oversized_lists(network: dict[str, Any]) -> dict[str, str]:
    """For each of the network's lists that is too long, the sentence that says so."""
    return {
        field: f"it has {len(entries):,} {field}, and the limit is {most:,}."
        for field, most in (("stages", MAX_STAGES), ("links", MAX_LINKS))
        if isinstance(entries := network.get(field), list | tuple) and len(entries) > most
    }
