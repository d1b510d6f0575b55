"""The mean time to restore a device, as the sum of its four parts (3)."""

import functools
import math
from collections import defaultdict
from dataclasses import astuple, dataclass, fields
from typing import Annotated, Any

from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import (
    MeanTime,
    Number,
    mean_of,
)
from sojourn_library.entries import RESTORATION, entry
from sojourn_library.restoration.parts import Part, Parts, Pooled, read_parts
from sojourn_library.restoration.shop import Devices, Repairers, mixed_repair_shop, repair_shop
from sojourn_library.restoration.spares import Channels, spares_per_device, spares_pooled
from sojourn_library.tables import DecimalMark, Encoding, Sheet

TransportTime = Annotated[
    MeanTime, Field(description="The journey to the shop and back: any duration")
]
ReplacementFactor = Annotated[
    Number, Field(gt=0, description="W, the parts that are used for each that fails in use")
]

_SAMPLE = [
    Part("power supply", 1, 2e-4, 3, 1, 240),
    Part("amplifier", 4, 1e-4, 5, 2, 400),
    Part("relay", 12, 5e-5, 1.5, 3, 120),
]


@dataclass(frozen=True, repr=False)
class PartTime(sj.Calculation):
    """The restoration of a device in which a part of one type has failed: equation (2).

    Attributes
    ----------
    name : str
        The type of part.
    share : float
        The share of all failures that are this type's.
    supply, operative, total : float
        The mean wait for its spare, the mean repair, and the mean of the whole restoration.
    contribution : float
        ``share`` times ``total``. Over the types, these sum to the device's total.

    Examples
    --------
    >>> from sojourn_library import restoration_time
    >>> round(sum(part.share for part in restoration_time().parts), 9)
    1.0
    """

    name: str
    share: float
    supply: float
    operative: float
    total: float
    contribution: float


@dataclass(frozen=True, repr=False)
class RestorationTime(sj.Calculation):
    """What ``restoration_time`` gives: the mean time for which a failed device is away.

    Attributes
    ----------
    transport, queue, supply, operative : float
        The mean times on the road, waiting for a repairer, waiting for a spare, and in repair.
    total : float
        Their sum.
    failure_rate : float
        Λ, the failure rate of one device.
    parts : tuple of PartTime
        The same for each type of part.

    Examples
    --------
    >>> from sojourn_library import restoration_time
    >>> restoration_time(transport_time=6).transport
    6.0
    """

    transport: float
    queue: float
    supply: float
    operative: float
    total: float
    failure_rate: float
    parts: tuple[PartTime, ...]

    def tables(self) -> list[list[tuple[Any, ...]]]:
        stages = ("transport", "queue", "supply", "operative", "total")
        return [
            [("stage", "mean time"), *((stage, getattr(self, stage)) for stage in stages)],
            [("part", *(field.name for field in fields(PartTime)[1:])), *map(astuple, self.parts)],
        ]

    def plot(self, ax: Any = None) -> Any:
        """Draw the stages as bars, on a linear scale since they add up.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
        ax = super().plot(ax)
        ax.set(xscale="linear", xlim=(0, 1.16 * self.total or 1))
        return ax


@entry(RESTORATION, "equation 3")
def restoration_time(
    parts: Parts = None,
    devices: Devices = 6,
    repairers: Repairers = 1,
    transport_time: TransportTime = 0,
    pooled: Pooled = False,
    replacement_factor: ReplacementFactor = 1,
    channels: Channels = None,
    *,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
) -> RestorationTime:
    """The mean time to restore a failed device, from its table of parts.

    It is the sum of transport, the queue for a repairer, the wait for a spare (supply) and the
    repair itself (operative). The result also breaks it down by type of part.

    A repair_time that is a bare number is the mean of an exponential time. Any other distribution
    shapes the queue, and needs one repairer, or else one for each device.

    Returns
    -------
    RestorationTime

    Examples
    --------
    >>> round(restoration_time(transport_time=8, replacement_factor=1.2).total, 3)
    14.156
    """
    rows = read_parts(parts, _SAMPLE, encoding=encoding, decimal=decimal, sheet=sheet)
    rates = [part.count * part.failure_rate for part in rows]
    failure_rate = math.fsum(rates)
    shares = [rate / failure_rate for rate in rates]

    @functools.cache
    def supply_chain(stock: int) -> Any:
        most: Any = {"channels": "unlimited" if channels == math.inf else channels}
        if pooled:
            return spares_pooled(devices, stock, **most)
        # (22) is undefined with no stock. A pool for one device gives the wait per failure.
        return spares_per_device(stock, **most) if stock else spares_pooled(1, 0, **most)

    def wait_for(part: Part, rate: float) -> float:
        if not rate or not part.resupply_time:
            return 0.0
        values = {"demand_rate": replacement_factor * rate, "resupply_rate": 1 / part.resupply_time}
        return _waiting_time(supply_chain(part.stock), values)

    waits = list(map(wait_for, rows, rates))
    supply = math.fsum(share * wait for share, wait in zip(shares, waits, strict=True))
    repairs = [float(mean_of(part.repair_time)) for part in rows]
    operative = math.fsum(share * repair for share, repair in zip(shares, repairs, strict=True))
    queue = 0.0
    if operative and repairers < devices:
        jobs = [(part, share) for part, share in zip(rows, shares, strict=True) if share]
        queue = _waiting_time(_shop(jobs, devices, repairers, failure_rate, operative), {})

    by_part = []
    for part, share, wait, repair in zip(rows, shares, waits, repairs, strict=True):
        total = transport_time + queue + wait + repair
        by_part.append(PartTime(part.name, share, wait, repair, total, share * total))
    total = transport_time + queue + supply + operative
    return RestorationTime(
        transport_time, queue, supply, operative, total, failure_rate, tuple(by_part)
    )


def _shop(
    jobs: list[tuple[Part, float]],
    devices: int,
    repairers: int,
    failure_rate: float,
    operative: float,
) -> Any:
    """The paper's shop if every repair is exponential, and else one with each type's own law."""
    chances: defaultdict[sj.Duration, float] = defaultdict(float)
    general = []
    for part, share in jobs:
        time = part.repair_time
        if not isinstance(time, sj.Duration):
            time = sj.Exponential(mean=time) if time else sj.as_duration(0)
        if time.family != "exponential" and time.mean():
            general.append(part)
        chances[time] += share
    if not general:
        return repair_shop(devices, repairers, failure_rate, 1 / operative)
    if repairers > 1:
        name, time = general[0].name, general[0].repair_time
        raise sj.ModelError(
            f"the repair_time of {name!r} is {time.family}, which needs one repairer, but "
            f"repairers is {repairers}. Set repairers=1, or give its mean, {time.mean():.12g}, as "
            "a bare number to take the repair as exponential. restoration_system takes it as it is."
        )
    return mixed_repair_shop(devices, failure_rate, chances)


def _waiting_time(graph: Any, parameters: dict[str, float]) -> float:
    return sj.solve(graph, parameters=parameters).measures["waiting_time"]
