import math

import pytest

from linrax_ros import InputError
from linrax_ros.files import check_keys, read_yaml


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "a.yaml").write_text(text)
        return read_yaml(tmp_path / "a.yaml")

    return load


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("-.5", -0.5),
        ("1.E2", 100.0),
        ("-.inf", -math.inf),
        ("2", 2),
        ("\xa02", 2),
        ("010", 10),
        ("1:30", "1:30"),
        ("2024-13-45", "2024-13-45"),
        ("TRUE", True),
        ("off", False),
        ("", None),
        ("'1e-3'", "1e-3"),
        ("Map.PNG", "Map.PNG"),
    ],
)
def test_scalars_read_as_people_mean_them(load, text, value):
    found = load(f"key: {text}")["key"]
    assert (found, type(found)) == (value, type(value))


def test_keys_are_normalised_and_know_their_line(load):
    document = load("# title\nModel: a\nobstacles:\n  - ' Circle ':\n      On: 1\n")
    assert document == {"model": "a", "obstacles": [{"circle": {"on": 1}}]}
    assert document.where("obstacles").endswith("a.yaml, line 3")
    assert document["obstacles"][0]["circle"].where("on").endswith("line 5")
    assert document.where("absent").endswith("line 2")


def test_aliases_and_merges_work(load):
    document = load("a: &a {x: 1, y: [2]}\nb: {<<: *a, x: 3}\nc: *a")
    assert document["b"] == {"x": 3, "y": [2]}
    assert document["c"] == document["a"]


ALIAS_BOMB = "a0: &a0 [1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)
ALIAS_CHAIN = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\nA: 3", "line 3: the key 'a' is given twice, first on line 1"),
        ("a: " + "[" * 5000, "line 1: nested more than"),
        (ALIAS_BOMB, "once aliases are expanded"),
        (ALIAS_CHAIN, "nested more than"),
        ("a: &a [*a]", "refers to itself"),
        ("a:\n\tb: 1", "line 2: .*a tab"),
        ("a: [1, 2\nb: 3", "line 2: not valid YAML: .*from line 1"),
        ("a: 1\nb: \x07", "line 2: the character"),
        ("a: !!python/tuple [1]", "tag !!python/tuple is not supported"),
        ("a: !!int many", "'many' is not a usable int"),
        ("a: " + "9" * 5000, "not a usable int"),
        ("[1]: 2", "a key must be a plain name"),
        ("a: 1\n---\nb: 2", "line 2: .*single document"),
        ("- 1", "found a list"),
        ("# nothing", "empty"),
        ("#" * 1_000_001, "larger than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_documents_name_the_file_and_cause(load, text, message):
    with pytest.raises(InputError, match=rf"a\.yaml.*{message}"):
        load(text)


def test_an_unknown_key_suggests_the_nearest(load):
    document = load("model: a\nhorizn: 2")
    check_keys(document, ["model", "horizn"], "scenario")
    with pytest.raises(InputError, match=r"line 2: scenario: .*'horizn'; did you mean 'horizon'"):
        check_keys(document, ["model", "horizon"], "scenario")
    with pytest.raises(InputError, match=r"^circle: unknown key 'q'; known keys: center, radius"):
        check_keys({"q": 1}, ["center", "radius"], "circle")
