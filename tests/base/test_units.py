import pytest
from scipy import constants

from iml.base.errors import InputError
from iml.base.units import convert, known_unit, split_unit


@pytest.mark.parametrize(
    ("unit", "to", "size"),
    [
        ("kPa", "mmHg", 1000 / constants.mmHg),
        ("cm H2O", "mmHg", 10 * constants.g / constants.mmHg),
        ("psi", "mmHg", constants.psi / constants.mmHg),
        ("l·min⁻¹", "mL/s", 1000 / 60),
        ("lbs", "kg", constants.pound),
        ("inches", "cm", 100 * constants.inch),
        ("µs", "s", 1e-6),
    ],
)
def test_conversions_agree_with_scipys_constants(unit, to, size):
    assert convert(1.0, unit, to) == pytest.approx(size, rel=1e-6)


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("height_cm", "height", "cm"),
        ("Flow (L/min)", "Flow", "L/min"),
        ("stroke_volume_ml", "stroke_volume", "mL"),
        ("Pressure [mm Hg]", "Pressure", "mmHg"),
        ("Weight in kg", "Weight", "kg"),
        ("heart_rate", "heart_rate", None),
    ],
)
def test_a_unit_is_split_from_its_header(header, name, unit):
    bare, written = split_unit(header)
    assert (bare, known_unit(written)) == (name, unit)


@pytest.mark.parametrize("unit", ["furlongs", "mL/s"])
def test_an_unknown_or_unfitting_unit_is_refused_by_name(unit):
    with pytest.raises(InputError, match=f'"{unit}".*kPa'):
        convert(1.0, unit, "mmHg")
