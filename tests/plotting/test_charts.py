import itertools
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from small_models import close
from sojourn import ModelError
from sojourn.plotting import curves, heat_map, save_plot, state_bars, tornado
from sojourn.plotting.canvas import detached_axes, plot_bytes


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def test_bars_have_the_probabilities_and_hatch_the_down_states():
    ax = state_bars(["ok", "worn", "failed"], [0.7, 0.2, 0.1], [True, True, False])
    assert [bar.get_width() for bar in ax.patches] == [0.7, 0.2, 0.1]
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [False, False, True]
    assert ticks(ax.yaxis) == ["ok", "worn", "failed"]
    assert ax.get_xscale() == "linear"


def test_bars_that_span_decades_get_a_log_scale_that_holds_the_smallest():
    ax = state_bars("abc", [1.0, 1e-290, 0.0])
    assert ax.get_xscale() == "log"
    assert 0 < ax.get_xlim()[0] < 1e-290
    assert plot_bytes(ax, "png", dpi=30).startswith(b"\x89PNG")


def test_many_states_are_cut_to_the_most_probable_and_the_plot_says_so():
    ax = state_bars(range(1000), np.arange(1000) / 499500)
    assert ticks(ax.yaxis) == [str(state) for state in range(970, 1000)]
    assert "30 most probable of 1,000" in ax.get_xlabel()


@pytest.mark.parametrize(
    ("x", "y", "scales"),
    [
        (np.linspace(0, 1000, 500), np.linspace(0, 1, 500), ("linear", "linear")),
        (np.geomspace(1, 1e4, 9), np.geomspace(1e-9, 1, 9), ("log", "log")),
        ([0, 1, 10, 100, 1000], [-1, 1e-9, 1e-6, 1e-3, 1], ("symlog", "linear")),
    ],
)
def test_curves_take_a_log_scale_only_where_it_shows_more(x, y, scales):
    ax = curves(x, {"y": y})
    assert (ax.get_xscale(), ax.get_yscale()) == scales


def test_curves_sort_their_points_and_accept_names():
    assert curves([3, 1, 2], {"y": [30, 10, 20]}).lines[0].get_ydata().tolist() == [10, 20, 30]
    assert ticks(curves(["idle", "strict"], {"y": [1, 2]}).xaxis) == ["idle", "strict"]


def test_text_stays_text():
    names = ["$5 to $6", r"_\frac{$", "<b>&"]
    ax = curves([1, 2], {name: [1, 2] for name in names}, x_label="$a_$")
    shown = set(ElementTree.fromstring(plot_bytes(ax, "svg", live_text=True)).itertext())
    assert {*names, "$a_$"} <= shown


def test_a_heat_map_keeps_each_value_with_its_point():
    ax = heat_map([30, 1, 2], ["a", "b"], [[1e-6, 1, 2], [3, np.nan, 4]])
    assert ticks(ax.xaxis) == ["1", "2", "30"]
    assert ax.collections[0].get_array().tolist() == [[1, 2, 1e-6], [None, 4, 3]]
    assert type(ax.collections[0].norm).__name__ == "LogNorm"


def test_a_fine_heat_map_has_true_axes():
    ax = heat_map(np.geomspace(1, 1e4, 12), np.linspace(0, 1, 11), np.full((11, 12), np.nan))
    assert (ax.get_xscale(), ax.get_ylim()) == ("log", close((-0.05, 1.05), 1e-6))


def test_the_tornado_ranks_by_size_on_the_given_axes():
    ax = detached_axes()
    assert tornado({"a": 0.1, "b": np.nan, "c": -2.0, "d": 0.0}, ax=ax) is ax
    assert ticks(ax.yaxis) == ["c", "a", "d", "b"]
    assert [text.get_text() for text in ax.texts] == ["−2", "+0.1", "0", "undefined"]


def test_mismatched_arrays_are_refused():
    with pytest.raises(ModelError, match="'y' has 1 values for 2 points"):
        curves([1, 2], {"y": [1]})
    with pytest.raises(ModelError, match="1 by 2"):
        heat_map([1, 2], [1], [[1]])


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89P"), ("svg", b"<?"), ("PDF", b"%P")])
def test_the_same_plot_gives_the_same_file(tmp_path, ending, start):
    one, other = (save_plot(tornado({"a": 1}), tmp_path / f"{name}.{ending}") for name in "ab")
    assert one.read_bytes() == other.read_bytes()
    assert one.read_bytes().startswith(start)


def test_an_unknown_ending_writes_nothing(tmp_path):
    with pytest.raises(ModelError, match=r"\.png, \.svg or \.pdf"):
        save_plot(detached_axes(), tmp_path / "plot.docx")
    assert not list(tmp_path.iterdir())


def test_importing_does_not_load_matplotlib():
    code = "import sys, sojourn.plotting; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "names", [["a", "b"], ["availability", "reliability", "mean"], "abcdefghi"]
)
def test_a_legend_covers_neither_the_curves_nor_the_axis(names):
    ax = curves([0, 1], {name: [0, i] for i, name in enumerate(names)}, x_label="time")
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not box.overlaps(ax.bbox) and not box.overlaps(ax.xaxis.label.get_window_extent())
    assert ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max)


@pytest.mark.parametrize("end", [0.002, 800, 20_000, 800_000])
def test_tick_labels_stay_apart_in_a_narrow_plot(end):
    ax = curves([0, end], {"y": [1, 0]}, ax=detached_axes(4.2, 3))
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_whole_numbers_get_whole_ticks():
    assert not (curves([1, 2, 3], {"y": [3, 2, 1]}).get_xticks() % 1).any()


def test_a_lone_bar_is_no_thicker_than_one_of_three():
    one, three = (np.ptp(tornado(dict.fromkeys(names, 1.0)).get_ylim()) for names in ("a", "abc"))
    assert one == close(three, 1e-6)
