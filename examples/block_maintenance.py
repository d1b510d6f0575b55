"""Which block strategy earns most, and with what period?

After A. Georgiev, "Blocks Maintenance Strategy with Repairs, Whose Amount Depends on the Time of
Onset of Failure". Times are in hours. Writes block_maintenance.png to the current folder.
"""

import matplotlib.pyplot as plt

import sojourn as sj
from sojourn_library import block_maintenance

PERIODS = range(100, 1600, 100)
#: As in the paper, a minimal repair is shorter than the service, and a full one is longer.
EMERGENCY_TIMES = {"idle": 4, "minimal": 4, "strict": 4, "flexible": 4, "flexible_full": 20}

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
profits = {}
print("strategy       best period  profit per hour")
for strategy, emergency_time in EMERGENCY_TIMES.items():
    model = block_maintenance(
        strategy=strategy,
        lifetime=sj.Weibull(shape=2.5, scale=1000),
        idle_zone=10,
        emergency_time=emergency_time,
        preventive_time=10,
    )
    table = sj.sweep(model, {"period": PERIODS})
    profits[strategy], period = max(zip(table["profit"], PERIODS, strict=True))
    print(f"{strategy:13}  {period:9} h  {profits[strategy]:15.2f}")
    left.plot(PERIODS, table["profit"], label=strategy)
    right.plot(PERIODS, table["availability"])
on_time = max(("idle", "minimal", "strict"), key=profits.get)
print(f"\nIf the service must come on time, the {on_time} strategy earns most.")
print(
    "The flexible ones earn more, the shorter the period: they then simply run to failure, and\n"
    "get the planned service at its planned cost. That suits only failures that hurt no one."
)

left.set(title="Which strategy?", xlabel="period T (h)", ylabel="profit per hour", ylim=(38, 50))
right.set(title="Availability", xlabel="period T (h)", ylim=(0.9, 1))
left.legend()
figure.savefig("block_maintenance.png")
