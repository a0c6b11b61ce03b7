"""How the parts are joined, and which of them lie in the chest.

    reservoir → venae cavae → RA → RV → pulmonary artery → bed → pulmonary veins → LA → LV → aorta → bed
                └───────────────────────────── in the chest ────────────────────────────────────┘

The reservoir stands for the systemic veins. It is linear, and feels no intrathoracic pressure: that
difference moves venous return with each breath. With no reservoir, as in the published model, the bed
drains straight into the venous tube, which then lies outside the chest.
"""

from typing import Any, NamedTuple

from iml.physics.heart_lung.compiling import part
from iml.physics.heart_lung.parts import record
from iml.physics.heart_lung.parts.artven import bed_flow
from iml.physics.heart_lung.parts.bag import bag_pressure
from iml.physics.heart_lung.parts.chamber import chamber, cross_section
from iml.physics.heart_lung.parts.patch import activation_rate, shortening_rate
from iml.physics.heart_lung.parts.triseg import triseg
from iml.physics.heart_lung.parts.tube import tube
from iml.physics.heart_lung.parts.valve import next_flow
from iml.physics.heart_lung.parts.wall import wall_volume

AORTA, CAVA, PULMONARY_ARTERY, PULMONARY_VEINS, LA, RA, LV, RV, RESERVOIR = range(9)
SYSTEMIC, PULMONARY = range(2)
# Each valve's cavities. The two venous inlets never close.
VALVES = ((CAVA, RA), (RA, RV), (RV, PULMONARY_ARTERY), (PULMONARY_VEINS, LA), (LA, LV), (LV, AORTA))
PULMONARY_VALVE, AORTIC_VALVE = 2, 5
RESTING_PERIOD = 0.85  # s

CAVITY = record("volume pressure impedance section inflow")
BODY = record("bag_pressure atrial_impedance venous_compliance venous_resistance")


class Circuit(NamedTuple):
    """One person's parts, as arrays of records. Running it changes the states in place."""

    cavities: Any
    tubes: Any
    valves: Any
    beds: Any
    walls: Any  # the patches of the left and right atrium, and of the left, septal and right wall
    junction: Any
    body: Any


@part
def node_pressure(cavity: Any) -> float:
    """The pressure that valves and catheters see, p + Z·dV/dt, Pa."""
    return cavity.pressure + cavity.impedance * cavity.inflow


@part
def set_pressures(circuit: Circuit, chest: float) -> None:
    """Each cavity's pressure, impedance and cross-section, from the volumes and the chest's pressure (Pa)."""
    cavities, walls, body = circuit.cavities, circuit.walls, circuit.body[0]
    for index in range(AORTA, PULMONARY_VEINS + 1):
        vessel = cavities[index]
        pressure, vessel.impedance, vessel.section = tube(circuit.tubes[index], vessel.volume)
        vessel.pressure = pressure + chest
    if body.venous_compliance > 0:
        cavities[RESERVOIR].pressure = cavities[RESERVOIR].volume / body.venous_compliance
    else:
        cavities[CAVA].pressure -= chest

    enclosed = cavities[LA].volume + cavities[RA].volume + cavities[LV].volume + cavities[RV].volume
    for wall in walls:
        enclosed += wall_volume(wall)
    around = chest + bag_pressure(body.bag_pressure, enclosed)

    for side in range(2):
        atrium = cavities[LA + side]
        pressure, impedance, atrium.section = chamber(walls[side], atrium.volume)
        atrium.pressure, atrium.impedance = around + pressure, body.atrial_impedance * impedance

    left = cavities[LV].volume + (wall_volume(walls[2]) + wall_volume(walls[3])) / 2
    right = cavities[RV].volume + (wall_volume(walls[4]) + wall_volume(walls[3])) / 2
    left_pressure, right_pressure = triseg(walls[2:], circuit.junction[0], left, right)
    cavities[LV].pressure, cavities[LV].section = around + left_pressure, cross_section(left)
    cavities[RV].pressure, cavities[RV].section = around + right_pressure, cross_section(right)


@part
def carry(source: Any, sink: Any, flow: float) -> None:
    """What leaves one cavity enters another, so blood is conserved."""
    source.inflow -= flow
    sink.inflow += flow


@part
def set_inflows(circuit: Circuit) -> None:
    """Each cavity's dV/dt, m³/s."""
    cavities, body = circuit.cavities, circuit.body[0]
    for cavity in cavities:
        cavity.inflow = 0.0
    for index, (source, sink) in enumerate(VALVES):
        carry(cavities[source], cavities[sink], circuit.valves[index].flow)
    artery, vein = cavities[PULMONARY_ARTERY], cavities[PULMONARY_VEINS]
    carry(artery, vein, bed_flow(circuit.beds[PULMONARY], artery.pressure - vein.pressure))
    artery, vein = cavities[AORTA], cavities[CAVA]
    if body.venous_compliance > 0:
        vein = cavities[RESERVOIR]
        carry(vein, cavities[CAVA], (vein.pressure - cavities[CAVA].pressure) / body.venous_resistance)
    carry(artery, vein, bed_flow(circuit.beds[SYSTEMIC], artery.pressure - vein.pressure))


@part
def advance(circuit: Circuit, in_beat: float, last_beat: float, period: float, step: float) -> None:
    """One Euler step (s) of every state, at `in_beat` seconds after the right atrium's activation.

    `last_beat` is the length of the beat before, and `period` the length to which twitches are adapted.
    """
    cavities = circuit.cavities
    for index, (source, sink) in enumerate(VALVES):
        valve, before, after = circuit.valves[index], cavities[source], cavities[sink]
        drop = node_pressure(before) - node_pressure(after)
        valve.flow = next_flow(valve, drop, before.section, after.section, step)
    for cavity in cavities:
        cavity.volume += step * cavity.inflow
    for index, wall in enumerate(circuit.walls):
        if index < 2:
            onset, duration = 0.0, 0.17647 * period
        else:
            onset, duration = 0.1765 * period, 0.1 * RESTING_PERIOD + 0.4 * period
        for patch in wall:
            since = in_beat - onset - patch.delay
            if since < 0:  # still relaxing from the beat before
                since += last_beat
            shortening, activation = shortening_rate(patch), activation_rate(patch, since, duration)
            patch.length += step * shortening
            patch.contractility += step * activation
