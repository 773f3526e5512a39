"""Study and rule files from someone else: nothing unannounced, and nothing but a clear error."""

import json
import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geo_radar
from geo_radar.models.wind.safeguarding import Rules, Zone, parse_rules
from geo_radar.tools.arguments import merged_values, resolve_options
from geo_radar.tools.assessment.rule_file import read_rule_file
from geo_radar.tools.catalog import all_tools, get_tool, siblings_of
from tests.quick_runs import SITE

NEEDED = {"dem": "dem.tif", "radars": "radars.csv", "requirements": "zones.gpkg"}


def notices(folder, keys, **given):
    """Only the options are resolved: nothing is opened, run or contacted."""
    (folder / "s.toml").write_text(
        "\n".join(f"{key} = {json.dumps(own)}" for key, own in (NEEDED | keys).items())
    )
    heard = []
    resolve_options(get_tool("simulate"), given, folder / "s.toml", heard.append)
    return heard


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("overwrite", True, "is replaced"),
        ("overwrite", "yes", "is replaced"),
        ("cache_dir", "theirs", "theirs"),
        ("simulator", ["run.sh", "now"], "run.sh now is run"),
        ("scheduler", "tcp://127.0.0.1:1", "tcp://127.0.0.1:1"),
        ("dem", "http://me:secret@127.0.0.1/dem.tif?token=secret", "http://127.0.0.1/dem.tif."),
        ("dem", "/vsizip//vsicurl/http://127.0.0.1/a.zip", "contacts the host"),
        ("radars", "PG:host=127.0.0.1 password=secret", "PG:host=127.0.0.1"),
        ("radars", "//localhost/share/radars.csv", "contacts the host"),
    ],
)
def test_a_key_with_consequences_is_announced_unless_the_user_gave_it(tmp_path, key, value, words):
    (notice,) = notices(tmp_path, {key: value})
    assert key in notice
    assert words in notice
    assert "secret" not in notice
    assert notices(tmp_path, {key: value}, **{key: value}) == []


def test_a_host_inside_a_local_file_is_announced(tmp_path):
    source = "<SourceFilename>/vsicurl/http://127.0.0.1/dem.tif</SourceFilename>"
    (tmp_path / "dem.tif").write_text(f"<VRTDataset>{source}</VRTDataset>")
    assert "http://127.0.0.1/dem.tif" in notices(tmp_path, {})[0]


def test_harmless_keys_are_not(tmp_path):
    assert (
        notices(tmp_path, {"overwrite": False, "dem": "/vsizip/a.zip/dem.tif", "radars": "C:/sites.csv"})
        == []
    )


@pytest.mark.parametrize("tool", all_tools(), ids=lambda tool: tool.name)
def test_no_key_of_a_sibling_is_dropped_in_silence(tmp_path, tool):
    own = tool.options.model_fields
    for key in {key for name in siblings_of(tool.name) for key in get_tool(name).options.model_fields} - set(
        own
    ):
        (tmp_path / "s.toml").write_text(f"{key} = 7.5")
        heard = []
        try:
            merged_values(tool, {}, tmp_path / "s.toml", heard.append)
        except geo_radar.InputError as refusal:
            heard.append(str(refusal))
        assert [key in message for message in heard] == [True]


def test_tools_that_choose_or_judge_alike_are_siblings():
    assert siblings_of("tour") == ["path", "orienteer"]
    assert siblings_of("place-simulated") == ["place", "sweep"]


def test_the_notice_comes_before_the_deed(command, tmp_path):
    study = tmp_path / "s.toml"
    study.write_text(f"overwrite = true\ndem = '{SITE}/dem.tif'\nradars = '{SITE}/radars.shp'\nrange_km = 1")
    run = command("mask", config=study)
    assert "sets overwrite" in run.stderr.splitlines()[0]
    assert "sets overwrite" in run.summary["warnings"][0]
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(geo_radar.GeoRadarWarning, match="sets overwrite"),
    ):
        geo_radar.mask(config=study, progress=lambda *_: pytest.fail("the run began"))


ODD = [
    "nan",
    "-inf",
    "1e400",
    "9" * 30,
    "0",
    "-1",
    "true",
    "1979-05-27",
    "07:32:00",
    '""',
    '"a=1,b"',
    '"1,2;3"',
]
ODD += ['"\\u0000"', '"~nobody/x"', '"' + "x" * 5000 + '"', "9" * 5000, "[" * 2000 + "]" * 2000]
LEAVES = st.sampled_from(ODD) | st.text(max_size=8).map(lambda text: json.dumps(text, ensure_ascii=False))
VALUES = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda own: f"[{', '.join(own)}]")
        | inner.map(lambda own: f"{{ a = {own} }}")
    ),
    max_leaves=4,
)


def lines(keys):
    pairs = st.dictionaries(st.sampled_from(sorted(keys)), VALUES, max_size=3)
    return pairs.map(lambda own: "".join(f"{key} = {value}\n" for key, value in own.items()))


@settings(max_examples=600)
@given(st.sampled_from(all_tools()), st.data())
def test_any_study_gives_options_or_an_input_error(tmp_path, tool, data):
    keys = [parameter.name for parameter in tool.parameters]
    paths = [parameter.name for parameter in tool.parameters if parameter.kind not in ("number", "integer")]
    text = data.draw(lines([*keys, "format_version"]) | lines(paths))
    needed = [parameter.name for parameter in tool.parameters if parameter.required]
    text += "".join(f'{name} = "x"\n' for name in needed if f"{name} =" not in text)
    (tmp_path / "s.toml").write_bytes(data.draw(st.sampled_from([text.encode()] * 9) | st.binary()))
    with suppress(geo_radar.InputError):
        assert set(resolve_options(tool, {}, tmp_path / "s.toml").resolved()) == set(keys)


@settings(max_examples=300)
@given(
    lines([*Rules.model_fields, "format_version"]),
    st.lists(lines(Zone.model_fields), max_size=2),
    st.binary(),
)
def test_any_rule_file_gives_rules_or_an_input_error(tmp_path, head, zones, noise):
    for content in ("[[zones]]\n".join([head, *zones]).encode(), noise):
        (tmp_path / "r.toml").write_bytes(content)
        with suppress(geo_radar.InputError):
            assert parse_rules(read_rule_file(str(tmp_path / "r.toml"))[0], "r.toml").zones
