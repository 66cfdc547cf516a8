"""When a cron expression falls due in a time zone."""

from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from basestock.validation.field_faults import suggestion


def next_slot(cron: str, time_zone: str, after: datetime) -> datetime | None:
    """As in Debian's cron, a time of day that the clocks skip is due when they have jumped, and
    one that they repeat is due the first time. An hourly slot stays hourly."""
    slots = (slot.astimezone(UTC) for slot in CronSim(cron, after.astimezone(ZoneInfo(time_zone))))
    # Within a repeated hour, CronSim offers that hour's first pass again.
    return next((slot for slot in slots if slot > after), None)


def checked_cron(cron: str) -> str:
    advice = "write minute, hour, day, month and weekday, such as '30 2 * * 1-5'"
    if len(cron.split()) != 5:
        raise ValueError(f"it must have five fields; {advice}")
    try:
        if next_slot(cron, "UTC", datetime.now(UTC)) is None:
            raise ValueError("it never falls due")
    except CronSimError as error:
        raise ValueError(f"{str(error).lower()}; {advice}") from None
    return cron


def checked_time_zone(name: str) -> str:
    if name not in _time_zones():
        raise ValueError(f"it is no IANA time zone{suggestion(name, _time_zones())}")
    return name


@cache
def _time_zones() -> set[str]:
    # The machine's own zone would differ between schedulers.
    return available_timezones() - {"localtime"}
