import threading

import pytest

import basestock
from basestock.simulation.kernels import shortfall, stock
from tests.support.agreement import assert_no_target_missed, half_width
from tests.support.networks import ROUGH, depot_and_shop, example, random_network, single_stage

UNREACHABLY_FINE = {"cost": 1e-7, "fill_rate": 1e-7}


@pytest.mark.parametrize("run", [basestock.evaluate, basestock.optimize])
def test_threads_do_not_change_a_result(run):
    network = random_network(103, flow=True)
    one, three = (run(network, seed=5, precision=ROUGH, threads=threads) for threads in (1, 3))
    assert one == three


def test_another_seed_gives_other_samples():
    network = single_stage(base_stock=4)
    assert basestock.evaluate(network, seed=1).cost != basestock.evaluate(network, seed=2).cost


@pytest.mark.parametrize("precision", [{}, {"cost": 0.002, "fill_rate": 0.001}])
def test_sampling_goes_on_until_the_precision_is_reached(precision):
    result = basestock.evaluate(depot_and_shop(), {"depot": 5, "shop": 5}, precision=precision)
    fill_rate = result.stages[1].fill_rate
    assert half_width(result.cost) <= precision.get("cost", 0.005) * result.cost.value
    assert fill_rate.high - fill_rate.low <= 2 * precision.get("fill_rate", 0.002)
    assert result.warnings == []


@pytest.mark.parametrize("run", [basestock.evaluate, basestock.optimize])
@pytest.mark.parametrize("time_limit", [1e-6, 0.3])
def test_a_run_that_the_time_limit_ends_succeeds_with_a_warning(run, time_limit):
    result = run(example("bicycles"), time_limit=time_limit, precision=UNREACHABLY_FINE)
    assert "time limit" in result.warnings[0]
    assert result.cost.low < result.cost.value < result.cost.high
    if run is basestock.optimize:
        assert_no_target_missed(result)


def test_progress_rises_to_one_on_the_callers_thread():
    seen, threads = [], set()

    def progress(done):
        seen.append(done)
        threads.add(threading.current_thread())

    basestock.optimize(depot_and_shop(), precision=ROUGH, progress=progress)
    assert len(seen) > 20
    assert seen == sorted(seen)
    assert seen[-1] == 1
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize("run", [basestock.evaluate, basestock.optimize])
def test_a_run_can_be_stopped_and_leaves_no_thread(run):
    seen = []
    with pytest.raises(basestock.StoppedError):
        run(
            example("bicycles"),
            precision=UNREACHABLY_FINE,
            progress=seen.append,
            should_stop=lambda: len(seen) >= 3,
        )
    assert seen[-1] < 1
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("basestock")]


def test_a_result_keeps_the_requests_order_labels_and_metadata():
    network = depot_and_shop(metadata={"plant": "0010", "tags": [1, None]})
    network |= {"stages": network["stages"][::-1], "currency": "CHF", "time_unit": "week"}
    result = basestock.evaluate(basestock.load(network), {"depot": 5, "shop": 5}, precision=ROUGH)
    assert [stage.id for stage in result.stages] == ["shop", "depot"]
    assert result.stages[0].metadata == {"plant": "0010", "tags": [1, None]}
    assert result.stages[1].fill_rate is None
    assert (result.method, result.currency, result.time_unit) == ("simulation", "CHF", "week")
    assert result.stock_value is None


def test_unit_costs_give_holding_costs_and_the_value_of_the_stock():
    result = basestock.evaluate(example("bicycles"), precision=ROUGH)
    assert result.cost.value == pytest.approx(0.0007 * result.stock_value.value)
    assert result.cost.value == pytest.approx(sum(stage.cost.value for stage in result.stages))


def test_a_network_built_without_load_is_still_checked():
    network = basestock.Network.model_validate(depot_and_shop(link={"to": "nowhere"}))
    with pytest.raises(basestock.InvalidInputError, match="no stage 'nowhere'"):
        basestock.optimize(network)


def test_no_job_has_to_compile_a_kernel_after_the_warm_up():
    kernels = [shortfall.sample_shortfalls, shortfall.add_quantile_gradients, stock.add_stock]
    basestock.optimize(example("six-stage"), precision=ROUGH, effort=0.3)
    # One version each for sums and for ledgers.
    assert [len(kernel.signatures) for kernel in kernels] == [2, 2, 2]
