"""α as a tree: where the fault lies, how its own parameters read, and how all the others do."""

import networkx as nx

from sojourn_library.control import detection
from sojourn_library.entries import CONTROL, entry
from sojourn_library.graphs import add_state, new_model

_COVERED = "(1 - tester_share) * covered_share"
#: Each kind of fault: its meaning, its chance, the parameters that it affects, and the chances that
#: these give no alarm and give one.
_FAULTS = {
    "single": (
        "one parameter is spoiled",
        f"{_COVERED} * (1 - linked_share)",
        1,
        "miss",
        "1 - miss",
    ),
    "linked": (
        "two parameters are spoiled",
        f"{_COVERED} * linked_share",
        2,
        "miss^2",
        "1 - miss^2",
    ),
    "tester": (
        "a channel of the tester is faulty",
        "tester_share",
        1,
        "1 - false_alarm_faulty",
        "false_alarm_faulty",
    ),
    "uncovered": ("no parameter is spoiled", "(1 - tester_share) * (1 - covered_share)", 0, "", ""),
}


@entry(CONTROL, "equation 24")
def detection_tree(
    parameters: detection.Count = 10,
    miss: detection.Miss = 0.1,
    false_alarm: detection.FalseAlarm = 0.05,
    false_alarm_faulty: detection.FaultyAlarm = 0.08,
    covered_share: detection.CoveredShare = 0.7,
    linked_share: detection.LinkedShare = 0.4,
    tester_share: detection.TesterShare = 0.1,
) -> nx.DiGraph:
    """One built-in check of a failed device, as a tree of the fault and the readings.

    It is in discrete time, and ends in "alarm" or "missed". The measure detection is the chance of
    the alarm, which detection_probability calculates.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> import sojourn as sj
    >>> round(sj.solve(detection_tree(parameters=2, covered_share=0.4)).measures["detection"], 5)
    0.40329
    """
    detection.refuse_lone_link(parameters, covered_share * (1 - tester_share) * linked_share)
    graph = new_model(
        "Detection of a fault",
        initial="fault",
        miss=(miss, "P_{NA}"),
        false_alarm=(false_alarm, "P_{KA}"),
        false_alarm_faulty=(false_alarm_faulty, "P_{KA1}"),
        covered_share=(covered_share, "γ"),
        linked_share=(linked_share, "γ_1"),
        tester_share=(tester_share, "d"),
    )
    add_state(graph, "fault", "the device has failed", True)
    for kind, (meaning, chance, affected, quiet, alarm) in _FAULTS.items():
        graph.add_edge("fault", add_state(graph, kind, meaning, True), probability=chance)
        others = f"(1 - false_alarm)^{max(parameters - affected, 0)}"
        missed = f"({quiet}) * {others}" if affected else others
        found = f"{alarm} + ({quiet}) * (1 - {others})" if affected else f"1 - {others}"
        graph.add_edge(kind, "alarm", probability=found)
        graph.add_edge(kind, "missed", probability=missed)
    add_state(graph, "alarm", "some parameter reads spoiled", True)
    add_state(graph, "missed", "all parameters read sound", False)
    graph.graph["measures"] = {"detection": "probability(alarm)"}
    return graph
