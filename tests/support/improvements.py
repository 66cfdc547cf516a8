"""Write an entry of `lead_time_savings` into its network, as a planner would."""

import copy


def improved(network, entry):
    """`network` is a document. A table keeps its form, and any other time becomes gamma."""
    changed = copy.deepcopy(network)
    if entry.supplier is None:
        (owner,) = (stage for stage in changed["stages"] if stage["id"] == entry.id)
    else:
        ends = entry.supplier, entry.id
        (owner,) = (link for link in changed["links"] if (link["from"], link["to"]) == ends)
    time, before, after = owner[entry.field], entry.before, entry.after
    if isinstance(time, dict) and "values" in time and before.std:
        scale = after.std / before.std
        time["values"] = [after.mean + scale * (value - before.mean) for value in time["values"]]
    else:
        owner[entry.field] = {"mean": after.mean, "std": after.std}
    return changed
