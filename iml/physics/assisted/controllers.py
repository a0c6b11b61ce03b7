"""Pump controllers. Each acts once a beat, on ideal measurements of the beat just ended.

A controller is called with the patient's beat at rest, and returns the rule that it then follows: a
function from a beat to a `Command`. Anything of that shape can be passed to the simulator.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from iml.base.errors import check_choice


class Sensed(NamedTuple):
    """One beat: inlet pressures in mmHg, pump flows in L/min, and the mean speed in rpm."""

    systolic: float
    end_diastolic: float
    lowest_pressure: float
    flow: float
    lowest_flow: float
    speed: float


class Command(NamedTuple):
    """`offset` is added to the set speed; `swing` is the size of a wave that peaks in systole. In rpm."""

    offset: float = 0.0
    swing: float = 0.0


Rule = Callable[[Sensed], Command]
Controller = Callable[[Sensed], Rule]


@dataclass(frozen=True)
class ConstantSpeed:
    """The set speed, whatever happens."""

    def __call__(self, rest: Sensed) -> Rule:
        return lambda beat: Command()


@dataclass(frozen=True)
class SystolicPressure:
    """`n = n_ref + gain·(SP − SP_ref)`, with `SP` the peak inlet pressure and `gain` in rpm/mmHg.

    `SP` is smoothed: each beat moves it by the fraction `smoothing`. The speed stays within `limit`,
    a fraction, of its value at rest. Source: de Vries 2018; the constants are ours.
    """

    gain: float = 40.0
    smoothing: float = 0.3
    limit: float = 0.45

    def __call__(self, rest: Sensed) -> Rule:
        systolic = rest.systolic

        def rule(beat: Sensed) -> Command:
            nonlocal systolic
            systolic += self.smoothing * (beat.systolic - systolic)
            return Command(_within(self.gain * (systolic - rest.systolic), self.limit * rest.speed))

        return rule


@dataclass(frozen=True)
class MultiObjective:
    """Flow that follows preload, with valve opening, pulsatility and three guards.

    The objectives are those of Petrou et al., as listed by de Vries 2018; rules and constants are ours.
    Changes of speed are fractions of the speed at rest, so that they suit any pump.

    Attributes:
        preload_gain: the flow aimed at rises by this much with end-diastolic pressure, L/min per mmHg.
        tracking: change of speed each beat, per L/min of error.
        cycle, opening_beats, opening_drop: in the last `opening_beats` of every `cycle` beats the speed
            drops, in steps, by `opening_drop`, so that the aortic valve can open.
        swing: amplitude of the speed's modulation, in step with the heart.
        suction: below this inlet pressure, mmHg, the speed falls and the modulation stops.
        backflow: below this flow, L/min, the speed rises, the modulation shrinks and the drop halts.
        overload: above this end-diastolic pressure, mmHg, the speed rises and the drop is skipped.
        guard_step: change of speed each beat while a guard acts; twice that against suction.
        limit: the largest departure from the speed at rest.
    """

    preload_gain: float = 0.35
    tracking: float = 0.015
    cycle: int = 20
    opening_beats: int = 6
    opening_drop: float = 0.24
    swing: float = 0.08
    suction: float = 1.5
    backflow: float = 0.8
    overload: float = 25.0
    guard_step: float = 0.02
    limit: float = 0.45

    def __call__(self, rest: Sensed) -> Rule:
        offset, depth, drop, count = 0.0, 1.0, 0.0, 0

        def rule(beat: Sensed) -> Command:
            nonlocal offset, depth, drop, count
            sucking = beat.lowest_pressure < self.suction
            backward = beat.lowest_flow < self.backflow
            overloaded = beat.end_diastolic > self.overload
            if sucking:
                offset -= 2 * self.guard_step
            elif overloaded or (backward and not drop):
                offset += self.guard_step
            elif not drop:  # the flow of a slowed beat is low on purpose
                wanted = rest.flow + self.preload_gain * (beat.end_diastolic - rest.end_diastolic)
                offset += self.tracking * (wanted - beat.flow)
            offset, count = _within(offset, self.limit), count + 1
            if not drop:
                depth = depth / 2 if backward else min(depth + 0.05, 1.0)
            if count % self.cycle < self.cycle - self.opening_beats or overloaded:
                drop = 0.0
            elif not backward:
                drop += self.opening_drop / self.opening_beats
            swing = 0.0 if sucking or drop else depth * self.swing
            return Command((offset - drop) * rest.speed, swing * rest.speed)

        return rule


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


CONTROLLERS: dict[str, Controller] = {
    "constant": ConstantSpeed(),
    "pressure": SystolicPressure(),
    "multi_objective": MultiObjective(),
}


def as_controller(controller: str | Controller) -> Controller:
    """The controller itself, or the one of that name with its default constants."""
    if callable(controller):
        return controller
    check_choice("controller", controller, CONTROLLERS)
    return CONTROLLERS[controller]
