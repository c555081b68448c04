import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seawaves import InputError
from seawaves.workflow.config.reading import read_config

PLAIN = (
    "double:\n  input: données/x y.csv\n  factor: 0.001\n  bands:\n    - {wave: love, periods_s: [5, 10]}\n"
)
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    "saved",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("  ", "\t").replace("factor: ", "factor:\t"),
        PLAIN.replace("0.001", "1e-3").replace("10]", "1e1]"),
        PLAIN.replace("0.001", "1.0D-3").replace("10]", "010]"),
        PLAIN.replace("double", "Double").replace("factor", "FACTOR").replace("love", "Love"),
        PLAIN.replace("wave: love", "<<: {wave: love, periods_s: [1]}"),
    ],
    ids=lambda saved: "",
)
def test_a_config_reads_the_same_however_it_was_typed(toy, tmp_path, saved):
    section = read_config(toy(saved)).sections["double"]
    assert section.input == tmp_path / "données/x y.csv"
    assert (section.factor, section.bands[0].wave, section.bands[0].periods_s) == (0.001, "love", (5, 10))


def test_a_tilde_is_the_home_folder_or_else_part_of_a_name(toy, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    for written, meant in (("~/x.csv", "home/x.csv"), ("~x y.csv", "~x y.csv")):
        assert read_config(toy(f"double:\n  input: {written}")).sections["double"].input == tmp_path / meant


@pytest.mark.parametrize("name", ["001", "NO", "NA", "12", "7D01", "1E5", "2012-01-01"])
def test_a_name_stays_as_it_was_written(toy, name):
    assert read_config(toy(f"{PLAIN}  label: {name}")).sections["double"].label == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("double", "duoble"), "line 1: duoble: unknown section. Did you mean double"),
        (PLAIN.replace("factor", "facter"), "line 3: double.facter: unknown key. Did you mean factor"),
        (
            PLAIN.replace("periods_s", "periods"),
            r"line 5: double.bands\[1\].periods: .* Did you mean periods_s",
        ),
        (
            PLAIN.replace("love", "lve"),
            r"line 5: double.bands\[1\].wave: it should be 'rayleigh' or 'love', not 'lve'",
        ),
        (PLAIN.replace("0.001", "0,001"), "line 3: double.factor: it should be a valid number, not '0,001'"),
        (PLAIN.replace("0.001", "nan"), "line 3: double.factor: it should be a finite number"),
        (PLAIN.replace("0.001", "true"), "line 3: double.factor: .*not true"),
        (PLAIN + "  factor: 3", "line 6: factor is given twice"),
        (PLAIN + "seed: -1", "line 6: seed: it must be a whole number"),
        ("double:", "line 1: double: input is missing"),
        ("double: 3", "line 1: double: it must be a block"),
        ("double:\n  input: *.csv", "line 2: not valid YAML.*quotation marks"),
        ('double:\n  input: "a\\0b"', "line 2: double.input: .*no file name can hold"),
        ('double:\n  input: "~\\0"', "line 2: double.input: .*no file name can hold"),
        ("double:\n  input: " + "x" * 5000, "line 2: double.input: this is too long"),
        ("double: !!python/object/apply:os.getcwd []", "line 1: the tag .* is not allowed"),
        ("double: " + "[" * 5000, "nested over 20 levels"),
        ("double: &a [*a]", "aliases expanded"),
        (BOMB, "aliases expanded"),
        ("# nothing", "seawaves init"),
    ],
    ids=lambda value: "",
)
def test_a_bad_config_is_refused_with_its_line_key_and_cause(toy, text, message):
    with pytest.raises(InputError, match=f"toy.yaml.*{message}"):
        read_config(toy(text))


def test_the_resolved_config_is_itself_a_config(toy):
    first = read_config(toy(PLAIN + "  label: '001'\nseed: 4"))
    second = read_config(toy(first.resolved()))
    assert (second.sections, second.seed) == (first.sections, 4)


@settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.integers(0, len(PLAIN)), st.integers(0, 6), st.text("-:[]{}&*!|>'\"#,\n\t 1e\\é\x01", max_size=5))
def test_a_damaged_config_gives_settings_or_one_input_error(toy, at, cut, damage):
    try:
        config = read_config(toy(PLAIN[:at] + damage + PLAIN[at + cut :]))
    except InputError as refusal:
        assert "toy.yaml" in str(refusal)  # noqa: PT017
    else:
        assert list(config.sections) == ["double"]
