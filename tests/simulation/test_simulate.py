import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import sojourn as sj
from simulation.simulated_models import unit


@contextmanager
def on_dask():
    from distributed import Client

    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with Client(processes=False, n_workers=1, threads_per_worker=2, **options) as client:
        yield client.get_executor()


def on_processes():
    return ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, on_processes, on_dask])
def test_an_executor_changes_nothing(pool):
    with pool() as executor:
        for options in ({}, {"horizon": 30, "precision": 0.05}):
            shared = sj.simulate(unit(), 7, executor=executor, **options)
            assert shared.to_dict() == sj.simulate(unit(), 7, **options).to_dict()


def test_an_unseeded_run_can_be_repeated():
    first, second = sj.simulate(unit()), sj.simulate(unit())
    assert first.measures != second.measures
    assert sj.simulate(unit(), first.seed).to_dict() == first.to_dict()


def test_the_result_prints_pickles_and_is_strict_json():
    result = sj.simulate(unit(name="Pump", time_unit="h"), 7, horizon=30)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["probabilities"]["up"] == result.probabilities["up"]._asdict()
    assert dict(result.probabilities.items()) == {s: result.probabilities[s] for s in unit()}
    assert pickle.loads(pickle.dumps(result)).to_dict() == data
    assert f"up to 30 h: {result.events:,} events, seed 7, 95 % confidence" in repr(result)
    assert "<table>" in result._repr_html_()
    with pytest.raises(sj.ModelError, match="Did you mean 'cost'"):
        result.mean("costs")


def test_every_bad_option_is_named():
    options = {"seed": -1, "horizon": 0, "precision": "1%", "confidence": 95, "max_events": 5}
    with pytest.raises(sj.ModelError) as caught:
        sj.simulate(unit(), executor=4, **options)
    assert [p.message.split()[0] for p in caught.value.problems] == [*options, "executor"]
