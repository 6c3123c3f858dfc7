import json
import math

import pytest

from hal.description import SHIPPED_ROBOTS, load_robot
from hal.errors import InputError
from hal.files.document import MAX_BYTES, read_document
from hal.files.units import Quantity

JACKAL = (SHIPPED_ROBOTS / "jackal.yaml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_way_a_file_was_saved_makes_no_difference(tmp_path, encoding, line_end):
    path = tmp_path / "robot.yaml"
    path.write_bytes(JACKAL.replace("\n", line_end).encode(encoding))
    assert load_robot(path) == load_robot("jackal")


def test_json_loads_even_when_indented_with_tabs(write):
    settings = load_robot("truck").model_dump()
    assert load_robot(write(json.dumps(settings, indent="\t"))) == load_robot("truck")


def test_scalars_follow_yaml_1_2(write):
    data = read_document(write("a: [5e-06, no, 010, '7', ~, true, 1:30, -.inf]")).data
    assert data == {"a": [5e-06, "no", 10, "7", None, True, "1:30", -math.inf]}


def test_aliases_and_merges_are_expanded(write):
    data = read_document(write("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")).data
    assert data["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("  speed: 2.0", "  sped: 2.0", 7, ["unknown key 'sped'", "Did you mean 'speed'?"]),
        ("  speed: 2.0", "  speed: 2.0\n  speed: 3", 8, ["given twice, first on line 7"]),
        ("  speed: 2.0", "\tspeed: 2.0", 7, ["tab", "spaces"]),
        ("  speed: 2.0", "  speed: 2 deg", 7, ["unit of angle", "km/h"]),
        ("  speed: 2.0", "  speed: .nan", 7, ["not finite"]),
        ("  speed: 2.0", "  speed: 1e999", 7, ["not finite"]),
        ("  speed: 2.0", "  speed: 2,5", 7, ["not a comma"]),
        ("  speed: 2.0", "  speed: -1", 7, ["greater than 0"]),
        ("  speed: 2.0\n", "", 6, ["'speed' is missing"]),
        ("type: lidar", "type: lydar", 20, ["unknown type 'lydar'", "Did you mean 'lidar'?"]),
        ("field_of_view", "field_of_veiw", 20, ["Did you mean 'field_of_view'?"]),
        ("[0.055, 0, 0]", "[0.055, 0]", 20, ["'mount'", "too short"]),
        ("format: 1", "format: '1'", 2, ["no quotes"]),
        ("name: jackal", "name:\xa0jackal", 4, ["no-break space"]),
        ("format: 1", "format: 2\nnew: key", 2, ["cannot read format 2"]),
        ("[-0.254, 0.215], [-0.254, -0.215]", "[-0.254, -0.215], [-0.254, 0.215]", 5, ["cross"]),
        ("name: jackal", "name: !!python/object:os.system x", 3, ["tags are not supported"]),
        ("name: jackal", "name: [jackal", 4, ["not valid YAML", "from line 3"]),
    ],
)
def test_a_mistake_is_given_its_line_cause_and_remedy(write, old, new, line, words):
    path = write(JACKAL.replace(old, new, 1))
    with pytest.raises(InputError) as caught:
        load_robot(path)
    assert str(caught.value).startswith(f"{path}:{line}: ")
    assert caught.value.hint
    assert all(word in str(caught.value) for word in words), caught.value


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
TOWER = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#" * (MAX_BYTES + 1), "larger than the limit"),
        ("a: " + "[" * 100_000, "nested deeper"),
        (TOWER, "nested deeper"),
        (LAUGHS, "counting aliases"),
        ("a: &a [*a]", "no finished anchor"),
        ("", "empty"),
        ("- 1", "not a mapping"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: \x01", "U\\+0001"),
    ],
    ids=lambda value: value[:16],
)
def test_a_file_that_exceeds_a_limit_or_is_not_one_mapping_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_document(write(text))


def test_a_legacy_code_page_is_not_guessed_at(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_bytes("format: 1\nname: café".encode("cp1252"))
    with pytest.raises(InputError, match=r":2: byte 0xE9"):
        read_document(path)


def test_an_unknown_name_suggests_a_shipped_one():
    with pytest.raises(InputError, match="Did you mean 'jackal'"):
        load_robot("jakal")


@pytest.mark.parametrize(
    ("dimension", "text", "value"),
    [
        ("angle", "90 deg", math.pi / 2),
        ("speed", "36 km/h", 10),
        ("length", "30cm", 0.3),
        ("time", "2 min", 120),
    ],
)
def test_units_become_si(dimension, text, value):
    assert Quantity(dimension).parse(text) == pytest.approx(value)
