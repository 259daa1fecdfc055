import re
from collections import Counter
from pathlib import Path

from fertility.schemas import finding_kinds

ROOT = Path(__file__).parents[2]
#: A kind that is written out where its finding is made.
MADE = re.compile(r"""\bNote\(\s*"(\w+)"|"kind": "(\w+)", "severity"|'(\w+)' AS kind,\s+(?:--.*\s+)?.* AS severity""")
FOUND = re.compile(r"""\bfound\(.*?, "([a-z]+_[a-z_]+)",""")


def test_no_kind_is_declared_twice():
    counts = Counter(kind.name for kind in finding_kinds.declared())
    assert counts["missing_ages"] == 1
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_kind_that_the_code_names_is_declared():
    folders = ("flows", "sources", "transforms", "warehouse")
    files = [*(path for name in folders for path in (ROOT / name).rglob("*.py")), *ROOT.glob("sql/checks/*.sql")]
    code = "\n".join(path.read_text("utf-8") for path in files)
    made = {"".join(names) for names in MADE.findall(code)} | set(FOUND.findall(code))
    assert {"other_territory", "mixed_vintages", "unknown_code"} <= made
    assert made - finding_kinds.kinds().keys() == set()


def test_a_refusal_cannot_be_accepted():
    assert "other_territory" in finding_kinds.acceptable()
    assert "bad_file" not in finding_kinds.acceptable()
