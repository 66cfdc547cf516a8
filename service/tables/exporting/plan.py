"""A plan or its changes as one table: plain, or in an ERP's columns."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from basestock.errors import Fault, InvalidInputError
from service.tables.exporting.metadata import metadata_cells
from service.tables.exporting.plan_document import PlanChange, PlanFigure, PlanStage, parse_plan
from service.tables.exporting.writing import Export, Grid, Row, write_grids
from service.tables.options import FileFormat, Layout

Columns = dict[str, Callable[[PlanStage], str | float | None]]


def _figure(figure: PlanFigure | None) -> float | None:
    return None if figure is None else round(figure.value, 6)


def _fits_a_cell(_: str, value: Any) -> bool:
    # A spreadsheet keeps 15 digits of a number.
    return isinstance(value, str) or (type(value) in (int, float) and abs(value) < 1e15)


def _named(stage: PlanStage, *keys: str) -> str | None:
    """The first of these metadata keys that the stage has, in any case."""
    own = {key.casefold(): value for key, value in (stage.metadata or {}).items()}
    return next((str(own[key]) for key in keys if type(own.get(key)) in (str, int, float)), None)


def _safety_stock_for_sap(stage: PlanStage) -> int | None:
    if stage.safety_stock is None:
        return None
    return min(max(round(stage.safety_stock.value), 0), stage.base_stock)


# Odoo and SAP both order when the position is below the reorder point, so that is the level.
_LAYOUTS: dict[Layout, Columns] = {
    "plain": {
        "id": lambda stage: stage.id,
        "base_stock": lambda stage: stage.base_stock,
        "order_quantity": lambda stage: stage.order_quantity,
        "safety_stock": lambda stage: _figure(stage.safety_stock),
        "cycle_stock": lambda stage: _figure(stage.cycle_stock),
        "on_hand": lambda stage: _figure(stage.on_hand),
        "fill_rate": lambda stage: _figure(stage.fill_rate),
        "fill_rate_target": lambda stage: stage.fill_rate_target,
        "cost": lambda stage: _figure(stage.cost),
        "stock_value": lambda stage: _figure(stage.stock_value),
    },
    "odoo": {
        "product_id": lambda stage: _named(stage, "product_id", "item") or stage.id,
        "location_id": lambda stage: _named(stage, "location_id", "location", "plant"),
        "product_min_qty": lambda stage: stage.base_stock,
        "product_max_qty": lambda stage: stage.base_stock,
        "qty_multiple": lambda stage: stage.order_quantity,
    },
    "sap": {
        "MATNR": lambda stage: _named(stage, "matnr", "item") or stage.id,
        "WERKS": lambda stage: _named(stage, "werks", "plant", "location"),
        "MINBE": lambda stage: stage.base_stock,
        "MABST": lambda stage: stage.base_stock,
        "EISBE": _safety_stock_for_sap,
        "BSTRF": lambda stage: stage.order_quantity,
    },
}


def export_plan(
    result: Any, file_format: FileFormat, layout: Layout = "plain", *, changes: bool = False
) -> Export:
    """`result` is a job's result as plain data. With `changes`, only what its replan changed."""
    plan = parse_plan(result)
    if not changes:
        return write_grids("plan", [_levels("plan", plan.stages, layout)], file_format)
    if plan.changes is None:
        detail = "This result has no changes; only a replan's has. Export the whole plan."
        raise InvalidInputError([Fault("/changes", detail)])
    stages = {stage.id: stage for stage in plan.stages}
    if layout == "plain":
        return write_grids("changes", [_changes(plan.changes, stages)], file_format)
    # A stage that left the network has neither a level nor the metadata that names its item.
    changed = {
        change.id: stages[change.id].model_copy(update={"base_stock": change.new})
        for change in plan.changes
        if change.new is not None and change.id in stages
    }
    export = write_grids("changes", [_levels("changes", [*changed.values()], layout)], file_format)
    return replace(export, left_out=[each.id for each in plan.changes if each.id not in changed])


def _levels(name: str, stages: list[PlanStage], layout: Layout) -> Grid:
    columns = _LAYOUTS[layout]
    names, metadata = metadata_cells([stage.metadata for stage in stages], _fits_a_cell)
    rows = [
        {column: value_of(stage) for column, value_of in columns.items()} | own
        for stage, own in zip(stages, metadata, strict=True)
    ]
    return Grid(name, [*columns, *names], rows)


def _changes(changes: list[PlanChange], stages: dict[str, PlanStage]) -> Grid:
    known = [stages[change.id].metadata if change.id in stages else None for change in changes]
    names, metadata = metadata_cells(known, _fits_a_cell)
    rows: list[Row] = [
        {
            "id": each.id,
            "from": each.old,
            "to": each.new,
            "reasons": " | ".join(each.reasons),
            **own,
        }
        for each, own in zip(changes, metadata, strict=True)
    ]
    return Grid("changes", ["id", "from", "to", "reasons", *names], rows)
