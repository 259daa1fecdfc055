"""One source's geography: which place lies in which, and what became of the old ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from fertility.schemas.registers import UNKNOWN


def subgroup_code(place: str, subgroup: str) -> str:
    return f"{place} ({subgroup})"


@dataclass(frozen=True)
class Hierarchy:
    """It is empty for a source with no geography."""

    #: Each of today's places, and the one that it lies in.
    parents: dict[str, str | None] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    #: For each old place, the share of it that went to each other place.
    successors: dict[str, dict[str, float]] = field(default_factory=dict)
    #: The places for births that are known only to belong somewhere in their parent. They have no women.
    unknown: frozenset[str] = frozenset()

    @classmethod
    def of(cls, geography: pl.DataFrame) -> "Hierarchy":
        """From one source's rows of core.geography."""
        today = geography.filter(pl.col("becomes").is_null())
        parents: dict[str, str | None] = dict(today.select("country", "part_of").rows())
        names = dict(today.drop_nulls("name").select("country", "name").rows())
        wholes = {parent for parent in parents.values() if parent}
        tops = [place for place, parent in parents.items() if parent is None and place != UNKNOWN]
        unknown = {whole: UNKNOWN if [whole] == tops else f"{whole} {UNKNOWN}" for whole in sorted(wholes)}
        if parents:
            parents = {UNKNOWN: None} | {code: whole for whole, code in unknown.items()} | parents
        successors = defaultdict[str, dict[str, float]](dict)
        for old, new, share in geography.drop_nulls("becomes").select("country", "becomes", "share").rows():
            successors[old][unknown.get(new) or new] = share
        return cls(parents, names, dict(successors), frozenset({UNKNOWN, *unknown.values()}))

    @property
    def codes(self) -> set[str]:
        """All that a file may call a place."""
        return {*self.parents, *self.successors}

    @cached_property
    def parts(self) -> dict[str, list[str]]:
        parts = defaultdict[str, list[str]](list)
        for place, parent in self.parents.items():
            if parent:
                parts[parent].append(place)
        return dict(parts)

    @property
    def districts(self) -> list[str]:
        """Today's places that have no parts."""
        return [place for place in self.parents if place not in self.parts and place not in self.unknown]

    def unknown_in(self, whole: str) -> str:
        return next(part for part in self.parts[whole] if part in self.unknown)

    def above(self, place: str) -> Iterator[str]:
        """The places that it lies in, the nearest first."""
        while parent := self.parents.get(place):
            yield (place := parent)

    def wholes(self) -> pl.DataFrame:
        """Each `country` with every `whole` that it lies in."""
        return pairs(((place, whole) for place in self.parents for whole in self.above(place)), "country", "whole")

    def levels(self) -> list[pl.DataFrame]:
        """Each `country` with its parent as `whole`, from the lowest level up."""
        by_depth = defaultdict[int, list[tuple[str, str]]](list)
        for whole, parts in self.parts.items():
            by_depth[len(list(self.above(whole)))] += [(part, whole) for part in parts]
        return [pairs(by_depth[depth], "country", "whole") for depth in sorted(by_depth, reverse=True)]

    def shares_today(self, successors: dict[str, float]) -> dict[str, float]:
        """Where an old place with these `successors` lies now, after all the changes since. The shares add up to 1."""
        shares = defaultdict[str, float](float)
        for new, share in successors.items():
            later = {new: 1.0} if new in self.parents else self.shares_today(self.successors[new])
            for place, part in later.items():
                shares[place] += share * part / sum(successors.values())
        return dict(shares)

    def with_subgroups(self, subgroups: Iterable[str]) -> "Hierarchy":
        """With a copy of the whole hierarchy for each subgroup."""
        parents, successors, unknown = dict(self.parents), dict(self.successors), set(self.unknown)
        for label in subgroups:
            code = {place: subgroup_code(place, label) for place in (*self.codes, *self.unknown)}
            parents |= {code[place]: parent and code[parent] for place, parent in self.parents.items()}
            for old, shares in self.successors.items():
                successors[code[old]] = {code[new]: share for new, share in shares.items()}
            unknown |= {code[place] for place in self.unknown}
        return Hierarchy(parents, self.names, successors, frozenset(unknown))


def pairs(rows: Iterable[tuple[str, str]], *names: str) -> pl.DataFrame:
    """A frame of two codes of places."""
    return pl.DataFrame(list(rows), schema=dict.fromkeys(names, pl.Categorical), orient="row")
