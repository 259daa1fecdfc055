"""What a table of the whole warehouse is computed from."""

from dataclasses import dataclass

import polars as pl

from fertility.flows.load.change import Change
from fertility.flows.load.merge_findings import MergeLog
from fertility.flows.load.places import Scope
from fertility.schemas import frames
from fertility.schemas.table import Table
from fertility.warehouse.draft import Draft, fetch
from fertility.warehouse.location import Location
from fertility.warehouse.state import State


@dataclass(frozen=True)
class Build:
    """A run's change, and the draft that it goes to."""

    change: Change
    scope: Scope
    log: MergeLog
    draft: Draft
    location: Location
    #: The rows of meta.lineage.
    lineage: list[dict[str, str]]
    #: The nodes to run on the whole warehouse.
    stale: set[str]
    #: The nodes whose old rows may be wrong for any place, and not only for those that the change touches.
    everywhere: set[str]
    #: Whether a setting, a model or what the models read has changed, apart from the data.
    redefines: bool
    #: The condition on its partition for which a node is being computed, if not for all.
    part: str | None = None

    @property
    def state(self) -> State:
        return self.change.state

    @property
    def run_id(self) -> int:
        return self.state.last_run + 1

    @property
    def is_simulated(self) -> bool:
        return self.state.is_simulated or any(read.is_simulated for read in self.change.files)

    def table(self, table: type[Table]) -> pl.DataFrame:
        with self.draft.cursor() as cursor:
            return frames.in_key_order(table, fetch(cursor, table))
