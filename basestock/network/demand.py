"""The two forms of a seller's demand."""

from typing import Annotated, Any

from pydantic import Discriminator, Tag

from basestock.network.fields import Amount, Count, InputModel
from basestock.network.tables import SizeTable


def _form_of_size(value: Any) -> str:
    return "<SizeTable>" if isinstance(value, dict | SizeTable) else "<number>"


class OrderDemand(InputModel):
    """Compound Poisson demand: orders arrive at random, each for a whole number of units."""

    rate: Amount
    """Orders per time unit."""
    size: Annotated[
        Annotated[Count, Tag("<number>")] | Annotated[SizeTable, Tag("<SizeTable>")],
        Discriminator(_form_of_size),
    ] = 1

    @property
    def sizes(self) -> SizeTable:
        return self.size if isinstance(self.size, SizeTable) else SizeTable(values=[self.size])

    @property
    def mean(self) -> float:
        """Units per time unit."""
        return self.rate * self.sizes.mean

    @property
    def variance(self) -> float:
        """Of the units in one time unit: rate · E[size²]."""
        sizes = self.sizes
        return self.rate * (sizes.std**2 + sizes.mean**2)


class FlowDemand(InputModel):
    """A gamma-distributed quantity in each time unit, arriving evenly through it."""

    mean: Amount
    std: Amount
    """0 is a steady flow."""

    @property
    def variance(self) -> float:
        return self.std**2


def _form_of_demand(value: Any) -> str:
    if isinstance(value, dict):
        is_flow = value.get("rate") is None and any(
            value.get(key) is not None for key in ("mean", "std")
        )
    else:
        is_flow = isinstance(value, FlowDemand)
    return "<FlowDemand>" if is_flow else "<OrderDemand>"


Demand = Annotated[
    Annotated[OrderDemand, Tag("<OrderDemand>")] | Annotated[FlowDemand, Tag("<FlowDemand>")],
    Discriminator(_form_of_demand),
]
