"""What a reader can work out from the published tables. It takes nothing from the hiding but the tables themselves."""

from fertility.transforms.publication.audit.conditions import Edition
from fertility.transforms.publication.audit.one_edition import ranges, shown_small_counts, telling_months
from fertility.transforms.publication.audit.two_editions import exposed_by_editions

__all__ = ["Edition", "exposed_by_editions", "ranges", "shown_small_counts", "telling_months"]
