"""Holding an estimate against a known value."""

LIMIT = 4.0  # standard errors: a right estimate is further out about once in 16,000 times


def standard_error(estimate):
    return (estimate.high - estimate.low) / 2 / 1.96


def assert_meets(estimate, truth, within):
    """It is near the truth, and precise enough that a relative error of `within` would have shown."""
    tolerance = LIMIT * standard_error(estimate)
    assert abs(estimate.value - truth) <= tolerance, (estimate, truth)
    assert tolerance <= within * abs(truth), f"too rough to prove anything: {estimate}"
