from collections import Counter

from fertility.schemas import finding_kinds


def test_no_kind_is_declared_twice():
    counts = Counter(kind.name for kind in finding_kinds.declared())
    assert counts["missing_ages"] == 1
    assert [name for name, count in counts.items() if count > 1] == []
