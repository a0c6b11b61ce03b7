import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from iml.cli.overrides import parse, quote_overrides


@given(st.text("ab é[],'\"\\${}:=?#%()", min_size=1).filter(lambda text: text[0] not in "'\""))
@example("a\\")
@example("a\\'b")
@example("\\${a}")
def test_any_out_comes_through_hydra_unchanged(text):
    (item,) = parse(quote_overrides([f"out={text}"]))
    assert OmegaConf.create({"out": item.value()}).out == text


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("seed=0", 0),
        ("data=null", None),
        ("models=[ridge,mlp]", ["ridge", "mlp"]),
        ("stimulus=[Dose (mg),drug]", ["Dose (mg)", "drug"]),
        ("pressure=Druck (kPa)", "Druck (kPa)"),
        ("experiment=one, two", "one, two"),
    ],
)
def test_values_keep_their_meaning(argument, value):
    assert parse(quote_overrides([argument]))[0].value() == value


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulat"], ['Did you mean "simulate"']),
        (["simulate", "seed=-1"], ["seed is -1"]),
        (["simulate", "seed=${nothing}"], ["seed", "nothing"]),
        (["simulate", "stray"], ["stray", "key=value"]),
        (["simulate", "--seed", "3"], ["--seed", "key=value"]),
        (["train", "data=missing.csv", "track=false"], ["missing.csv"]),
    ],
)
def test_a_bad_command_line_gets_one_line(iml, arguments, words):
    assert iml(*arguments).refused(*words)
