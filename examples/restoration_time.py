"""How many repairers does a fleet need, and should its spares be pooled?

After V. Stupak, "The Time Analysis of the Electronic Devices' Restoration". Times are in hours.
Writes restoration_time.png to the current folder.
"""

import matplotlib.pyplot as plt

import sojourn as sj
from sojourn_library import repair_shop, restoration_time

DEVICES = 120
LONGEST_QUEUE = 0.5
COLUMNS = ("name", "count", "failure_rate", "repair_time", "resupply_time")
PARTS = [
    ("transmitter", 1, 8e-4, 9, 300),
    ("receiver", 2, 3e-4, 6, 200),
    ("fan", 4, 2.5e-4, 2, 100),
]


def restoration(stock, repairers, pooled=False):
    """The restoration time with so many spares of every type."""
    parts = [dict(zip(COLUMNS, part, strict=True), stock=stock) for part in PARTS]
    return restoration_time(parts, DEVICES, repairers, transport_time=6, pooled=pooled)


start = restoration(stock=1, repairers=1)
shops = sj.sweep(
    repair_shop,
    {
        "repairers": range(1, 7),
        "devices": [DEVICES],
        "failure_rate": [start.failure_rate],
        "repair_rate": [1 / start.operative],
    },
)
waits = dict(zip(range(1, 7), shops["waiting_time"], strict=True))
repairers = min(count for count, wait in waits.items() if wait <= LONGEST_QUEUE)
print(f"{repairers} repairers keep the queue under {LONGEST_QUEUE} h.\n")

own = {stock * DEVICES: restoration(stock, repairers) for stock in (1, 2)}
pooled = {stock: restoration(stock, repairers, pooled=True) for stock in range(20, 46)}
enough = min(stock for stock, time in pooled.items() if time.total <= own[DEVICES].total)
print(f"With one spare of each type for each device, {DEVICES} in all:\n\n{own[DEVICES]}\n")
print(f"A pool of {enough} of each type does as well:\n\n{pooled[enough]}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.semilogy(list(waits), list(waits.values()), "o-")
left.axhline(LONGEST_QUEUE, color="grey", linestyle=":")
left.set(title="How many repairers?", xlabel="repairers", ylabel="wait for a repairer (h)")
right.semilogy(list(pooled), [time.supply for time in pooled.values()], "o-", label="pooled")
for (stock, time), style in zip(own.items(), ("--", ":"), strict=True):
    right.axhline(time.supply, color="C1", linestyle=style, label=f"{stock}, kept by device")
right.set(title="Pool the spares?", xlabel="spares of each type", ylabel="wait for a spare (h)")
right.legend()
figure.savefig("restoration_time.png")
