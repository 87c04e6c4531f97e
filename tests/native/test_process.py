"""Threads, fork, Ctrl-C and memory."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from samples import AIRLINE, MONTHLY, assert_same_forecast, run_python

import hwc

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or /proc")
PRELUDE = """
import os, numpy as np, hwc
model = hwc.HoltWinters(trend="add", seasonal="add", period=12)
random = np.random.default_rng(0)
def kilobytes(name):
    return int(next(x for x in open("/proc/self/status") if x.startswith(name)).split()[1])
"""


def test_many_threads_share_one_model_and_one_fit():
    model = hwc.Auto(12)
    fit = model.fit(AIRLINE)

    def work(task):
        own = model.fit_many([AIRLINE] * 3, threads=2)[1] if task % 2 else model.fit(AIRLINE)
        return own.forecast(12, 95), fit.update([]).forecast(12, 95)

    with ThreadPoolExecutor(16) as pool:
        for results in pool.map(work, range(200)):
            for forecast in results:
                assert_same_forecast(forecast, fit.forecast(12, 95))


@on_linux
def test_fork_after_a_threaded_call():
    code = """
Y = random.normal(size=(400, 60))
before = model.fit_many(Y, threads=2).sse
if not (child := os.fork()):
    os._exit(0 if np.array_equal(model.fit_many(Y, threads=2).sse, before) else 1)
print(os.waitpid(child, 0)[1])"""
    assert run_python(PRELUDE + code) == "0"


@on_linux
@pytest.mark.parametrize(
    "call",
    [
        "slow.fit_many(1 + random.random((2000, 9000)), threads=1)",
        "slow.fit_many(1 + random.random((2000, 9000)), threads=2)",
        "slow.fit(1 + random.random(2_000_000))",
        "hwc.Kalman(400, harmonics=200).fit(random.normal(size=4000))",
        "hwc.Kalman(400, harmonics=200).fit_many(random.normal(size=(4, 4000)), threads=2)",
    ],
)
def test_ctrl_c_ends_a_call_that_would_run_for_many_minutes(call):
    code = f"""
import signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
slow = hwc.HoltWinters(trend="mul", damped=True, loss_horizon=10_000)
def interrupt():
    while not any(thread.name == "hwc" for thread in threading.enumerate()):
        threading.Event().wait(0.05)
    threading.Event().wait(0.2)
    os.kill(os.getpid(), signal.SIGINT)
watcher = threading.Thread(target=interrupt)
watcher.start()
try:
    {call}
except KeyboardInterrupt:
    watcher.join()
    print("interrupted", threading.active_count())"""
    assert run_python(PRELUDE + code) == "interrupted 1"


@on_linux
@pytest.mark.resources
def test_no_memory_growth_over_100000_fits():
    code = """
y = random.normal(size=26)
def work(count):
    for _ in range(count):
        model.fit(y).update(1.0).forecast(3, 95)
    return kilobytes("VmRSS")
print(-work(2000) + work(100_000))"""
    assert int(run_python(PRELUDE + code)) < 1000


@on_linux
@pytest.mark.resources
def test_a_large_batch_needs_less_memory_again_than_its_input():
    code = """
Y = random.normal(size=(100_000, 100))
before = kilobytes("VmHWM")
mean = model.fit_many(Y).forecast(18).mean
print((kilobytes("VmHWM") - before) * 1024 / (Y.nbytes + mean.nbytes))"""
    assert float(run_python(PRELUDE + code)) < 0.8


@on_linux
@pytest.mark.resources
@pytest.mark.parametrize("megabytes", [2, 40, 130])
def test_a_failed_allocation_is_a_python_error(megabytes):
    code = f"""
import resource
y = random.normal(size=2_000_000)
limit = (kilobytes("VmSize") + {megabytes} * 1024) * 1024
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
try:
    model.fit(y)
except MemoryError:
    print("refused", model.fit_many([y[:50]] * 300, threads=2).ok.all())"""
    assert run_python(PRELUDE + code) == "refused True"


def test_a_series_past_the_limit_is_refused_before_it_is_copied():
    with pytest.raises(hwc.InputError, match="limit is 100,000,000"):
        MONTHLY.fit(np.broadcast_to(1.0, 10**11))
