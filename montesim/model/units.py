"""Units of time."""

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "wk": 7 * 86400, "yr": 8760 * 3600}


def length(unit: str, time_unit: str) -> float:
    """How many of `time_unit` make one `unit`."""
    return SECONDS[unit] / SECONDS[time_unit]
