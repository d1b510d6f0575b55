"""The minimal cut sets of a system, listed as far as they are read."""

from __future__ import annotations

import itertools
import operator
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sojourn.errors import warn
from sojourn.expressions import count_text, shorten
from sojourn.model.compiled import Model
from sojourn.results.base import MOST_ROWS, Result, Table, plain

#: The most sets in a file or a data frame.
MOST_LISTED = 100_000


class CutSet(NamedTuple):
    components: tuple[Hashable, ...]
    #: That they are all down at once, whatever the others are.
    probability: float

    @property
    def label(self) -> str:
        return ", ".join(map(str, self.components)) or "(none: it is down with all units up)"


@dataclass(frozen=True, repr=False, eq=False)
class CutSets(Result, Sequence[CutSet]):
    """What ``cut_sets`` gives: a sequence of the minimal cut sets, likeliest first.

    Each entry has its ``components``, and the ``probability`` that they are all down at once.

    Attributes
    ----------
    total : int
        How many there are. Unlike ``len()``, it may be of any size.
    by_order : mapping
        How many there are of each size.
    time, order
        As they were asked for.

    Examples
    --------
    >>> import sojourn as sj
    >>> cuts = sj.cut_sets(sj.compose({"disk": sj.part(990, 10)}, 95, copies={"disk": 100}))
    >>> cuts.by_order, cuts[0].components[-1]
    ({6: 1192052400}, 'disk[6]')
    """

    _model: Model
    time: float | None
    order: int | None
    _by_order: Mapping[int, int]
    _coming: Iterator[CutSet]
    _again: Callable[[], CutSets]
    _listed: list[CutSet] = field(default_factory=list)

    @property
    def by_order(self) -> dict[int, int]:
        return dict(self._by_order)

    @property
    def total(self) -> int:
        return sum(self._by_order.values())

    def __len__(self) -> int:
        if self.total > sys.maxsize:
            raise OverflowError("there are too many cut sets for len(): read .total")
        return self.total

    def __bool__(self) -> bool:
        return self.total > 0

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[k] for k in range(self.total)[position]]
        if not -self.total <= (k := operator.index(position)) < self.total:
            raise IndexError(f"there are {self.total:,} cut sets")
        if (missing := k % self.total + 1 - len(self._listed)) > 100 * MOST_LISTED:
            raise IndexError(f"{missing:,} cut sets come before that one, too many to list")
        for entry in itertools.islice(self._coming, max(missing, 0)):
            self._listed.append(entry)
        if len(self._listed) <= k % self.total:  # An interruption has ended the search.
            fresh = self._again()
            object.__setattr__(self, "_coming", itertools.islice(fresh, len(self._listed), None))
            return fresh[k]
        return self._listed[k % self.total]

    def __iter__(self) -> Iterator[CutSet]:
        return map(self.__getitem__, range(self.total))

    def __reduce__(self) -> tuple[Any, ...]:
        return self._again, ()

    def plot(self, ax: Any = None) -> Any:
        """Draw the probabilities of the likeliest cut sets as bars.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
        from sojourn.plotting import ranked_bars

        bars = [(each.label, each.probability) for each in self[:MOST_ROWS]]
        return ranked_bars(
            bars,
            "Probability",
            f"{count_text(self.total)} cut sets",
            self._model.structure.name,
            ax,
        )

    def _all(self) -> list[CutSet]:
        if self.total > MOST_LISTED:
            message = (
                f"Only the likeliest {MOST_LISTED:,} of {count_text(self.total)} cut sets are "
                "listed. Give an order to keep the short ones."
            )
            warn(message)
        return list(self[:MOST_LISTED])

    def to_dict(self) -> dict[str, Any]:
        structure = self._model.structure
        header = {"name": structure.name, "time_unit": structure.time_unit, "time": self.time}
        counts = {"order": self.order, "total": self.total, "by_order": self._by_order}
        return dict(plain(header | counts | {"cut_sets": [x._asdict() for x in self._all()]}))

    def _columns(self) -> Mapping[str, Any]:
        return _table(self._all(), sys.maxsize).columns()

    def _blocks(self) -> Sequence[Table | str]:
        structure, shown = self._model.structure, self[:MOST_ROWS]
        short = "" if self.order is None else f" of order {self.order} or less"
        when = "in the long run" if self.time is None else f"at {self.time:g} {structure.time_unit}"
        sizes = [f"{count_text(count)} of order {size}" for size, count in self._by_order.items()]
        counts = f"Minimal cut sets{short}: {count_text(self.total)}"
        counts += f" ({', '.join(sizes[:8])}{', ...' * (len(sizes) > 8)})." if sizes else "."
        part = f"The {len(shown)} likeliest, with" if len(shown) < self.total else "With"
        table = _table(shown, 100, f"{part} their probabilities {when.rstrip()}.")
        return [structure.name, counts, table if shown else "", "\n".join(structure.assumptions)]


def _table(entries: Sequence[CutSet], width: int, note: str = "") -> Table:
    rows = [(shorten(x.label, width), len(x.components), x.probability) for x in entries]
    return Table(["components", "order", "probability"], rows, note)
