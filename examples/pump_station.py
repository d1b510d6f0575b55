"""A pump station, from its parts to a staffing decision.

The station needs two of its three pumps, and power from the grid or from a standby diesel. A flood
stops every pump and the diesel at once. The same crews repair the diesel and the pumps. How many
crews should there be? Times are in hours.
"""

import networkx as nx

import sojourn as sj

HOURS_A_YEAR = 8760
TARGET = 0.995


def pump() -> nx.MultiDiGraph:
    graph = nx.MultiDiGraph(parameters={"pump_life": 1500, "overhaul": 48})
    graph.add_node("running", up=True)
    graph.add_edge("running", "failed", rate="1 / pump_life")
    graph.add_edge("running", "failed", event="flood", rate="1 / flood_interval")
    graph.add_edge("failed", "running", after=sj.Erlang(3, "overhaul"), crew="fitters", cost=4000)
    return graph


def grid() -> nx.DiGraph:
    """The utility mends the grid, so it takes none of the station's crews."""
    graph = nx.DiGraph()
    graph.add_node("on", up=True)
    graph.add_edge("on", "off", rate=1 / 2000)
    graph.add_edge("off", "on", rate=1 / 6)
    return graph


def diesel() -> nx.MultiDiGraph:
    """It wears mostly while it runs, which is while the grid is off."""
    graph = nx.MultiDiGraph()
    graph.add_node("ready", up=True)
    graph.add_edge("ready", "failed", rate=1 / 200, when="grid == 0")
    graph.add_edge("ready", "failed", rate=1 / 10_000, when="grid == 1")
    graph.add_edge("ready", "failed", event="flood")
    graph.add_edge("failed", "ready", rate=1 / 12, crew="fitters", cost=1500)
    return graph


def station(crews: int = 1) -> sj.System:
    # The order is the crews' priority: a pump comes before the diesel.
    return sj.compose(
        {"pump": pump(), "diesel": diesel(), "grid": grid()},
        copies={"pump": 3},
        crews={"fitters": crews},
        up="pump >= 2 and (grid >= 1 or diesel >= 1)",
        parameters={"flood_interval": 5 * HOURS_A_YEAR, "wage": 12, "penalty": 5000},
        measures={
            "hours_down": f"{HOURS_A_YEAR} * unavailability",
            "yearly_cost": f"{HOURS_A_YEAR} * (mean(cost) + {crews} * wage) + penalty * hours_down",
        },
        name="Pump station",
        time_unit="h",
    )


def main() -> None:
    today = station()
    print(today, end="\n\n")
    print(f"With one crew it is down {sj.solve(today).measures['hours_down']:.1f} hours a year.")
    print(f"From new, it first stops after {sj.mttf(today):,.0f} hours on average.\n")
    print(sj.sensitivity(today, "hours_down"), end="\n\n")
    print(sj.sweep(station, {"crews": [1, 2, 3, 4]}), end="\n\n")

    over = {"crews": range(1, 5)}
    cheapest = sj.optimize(station, over, minimize="yearly_cost")
    print(f"Cheapest: {cheapest.best['crews']}, at {cheapest.value:,.0f} a year.")
    limits = [f"availability >= {TARGET}"]
    enough = sj.optimize(station, over, minimize="yearly_cost", subject_to=limits)
    print(
        f"For an availability of {TARGET}: {enough.best['crews']}, at {enough.value:,.0f} a year."
    )


if __name__ == "__main__":
    main()
