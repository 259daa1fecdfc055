import ast
import re
from pathlib import Path

from fertility.project import find_project
from fertility.project.warning_kinds import WARNING_KINDS

ROOT = Path(__file__).parents[2]
#: The calls that make a finding, and the positions of its kind and its severity among their arguments.
CALLS = {"Note": (0, 2), "found": (1, 4)}


def sources(*patterns):
    return [path.read_text("utf-8") for pattern in patterns for path in ROOT.glob(pattern)]


def kind_and_severity(node):
    if isinstance(node, ast.Dict):
        given = {key.value: value for key, value in zip(node.keys, node.values, strict=True) if hasattr(key, "value")}
        return (given.get("kind"), given["severity"]) if "severity" in given else (None, None)
    if isinstance(node, ast.Call) and (positions := CALLS.get(getattr(node.func, "id", None))):
        given = dict(enumerate(node.args)) | {one.arg: one.value for one in node.keywords}
        return given.get(positions[0]), given.get(positions[1], given.get("severity"))
    return None, None


def test_the_kinds_that_may_be_accepted_are_those_of_the_readers_and_checks():
    code = sources("flows/**/*.py", "sources/**/*.py", "transforms/**/*.py", "warehouse/**/*.py")
    checks = sources("sql/checks/*.sql")
    nodes = (
        node for text in code if re.search(r'Note\(|found\(|"severity"', text) for node in ast.walk(ast.parse(text))
    )
    warned = {
        kind.value
        for kind, severity in map(kind_and_severity, nodes)
        if isinstance(kind, ast.Constant) and getattr(severity, "value", None) not in ("note", "error")
    }
    warned |= {kind for text in checks if "'warning'" in text for kind in re.findall(r"'(\w+)' AS kind", text)}
    assert {"no_line_end", "other_territory", "file_vanished", "mixed_vintages"} <= warned
    assert warned - set(WARNING_KINDS) == set()
    assert set(WARNING_KINDS) - set(re.findall(r"""["'](\w+)["']""", "".join(code + checks))) == set()


def test_the_name_of_a_test_may_be_accepted(tmp_path):
    (tmp_path / "models/tests").mkdir(parents=True)
    (tmp_path / "models/tests/Has TFR.sql").write_text("-- severity: warning\nSELECT 1")
    (tmp_path / "fertility.toml").write_text('accept = "Has TFR"')
    assert find_project(tmp_path).accept == ("Has TFR",)
