import pytest

from seawaves.waveforms import Span
from seawaves.waveforms.channels import choose_channels, component


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("BHZ lhz EL3 SZ Z VERT", "Z"),
        ("BH1 HHN BHY NORTH", "1"),
        ("BH2 HHE BHX EW", "2"),
        ("BDH HDG LDO BXH DPG PRE P", "P"),
        ("VMZ VM1 LOG LCQ ACH VEP LKO", None),
    ],
)
def test_a_name_tells_the_component(names, expected):
    assert {component(f"XX.A..{name}") for name in names.split()} == {expected}


def span(name, rate_hz=1.0, hours=24, day=0):
    return Span("file", "", f"XX.A.{name}", day, rate_hz, 0.0, 3600.0 * hours, 3600.0 * hours)


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        pytest.param(span(".BHZ", 20, hours=2), span(".VHZ", 0.1), id="fast enough before full"),
        pytest.param(span(".HHZ", 100), span(".LHZ", hours=12), id="full before near in rate"),
        pytest.param(span(".LHZ", 0.9999, hours=23.9), span(".BHZ", 20), id="near in rate"),
        pytest.param(span(".BHZ", 20), span(".LH3"), id="Z before 3"),
        pytest.param(span(".LLZ", hours=2), span(".LNZ"), id="a seismometer before an accelerometer"),
        pytest.param(span(".LHN"), span(".LH1"), id="north before 1"),
    ],
)
def test_the_better_of_two_channels_is_chosen(winner, loser):
    for spans in ([winner, loser], [loser, winner]):
        assert list(choose_channels(spans, 1.0)[0].values()) == [[winner]]


def test_a_second_sensor_does_not_fill_the_gaps_of_the_first():
    spans = [span("00.LHZ", day=0), span("10.LHZ", day=1), span("10.LHZ", day=2), span("30.LDH", day=0)]
    chosen = choose_channels(spans, 1.0)
    assert {day: list(roles) for day, roles in chosen.items()} == {0: ["P"], 1: ["Z"], 2: ["Z"]}
