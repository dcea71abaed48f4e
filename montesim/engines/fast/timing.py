"""Turning a clock's speed into the time at which it ends."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from montesim.engines.fast.compiling import inlined
from montesim.engines.fast.layout import NONE
from montesim.engines.fast.sampling import Dice, draw
from montesim.engines.runs import SAME_INSTANT, STARTED


@inlined
def after(now: float, wait: float) -> float:
    """A wait too small to show in the sum must still take time, or its outage would go unseen."""
    due = now + wait
    return due if due > now or not wait else np.nextafter(now, math.inf)


@inlined
def forget(clock: Any) -> None:
    clock.due, clock.work, clock.speed = math.inf, NONE, 0.0


@inlined
def set_speed(clock: Any, speed: float, now: float, dice: Dice, activity: Any) -> None:
    if speed == clock.speed:
        return
    if clock.speed:
        clock.work = NONE if clock.restart and not speed else (clock.due - now) * clock.speed
    clock.speed, clock.due = speed, math.inf
    if speed:
        if clock.work == NONE:
            clock.work = draw(dice, clock.transition)
            activity[STARTED, clock.transition] += 1
        clock.due = after(now, clock.work if speed == 1 else clock.work / speed)


@inlined
def joins(clock: Any, instant: float) -> bool:
    """Whether only rounding keeps this clock from ending at that instant."""
    return clock.due - instant <= min(SAME_INSTANT * instant, clock.slack)
