"""Threads, processes, signals, memory limits and missing packages."""

import multiprocessing
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

import presmooth as package
from presmooth import control_presmooth, presmooth
from presmooth._native.workers import Workers

from ..data import ROOT, simulate

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, signals or rlimits")

CALLS = [
    {"bw_selec": "bootstrap"},
    {"bw_selec": "bootstrap", "estimand": "h"},
    {"covariates": simulate(300)[2], "at": 0.3},
    {"mode": "smooth-km"},
]


def fit(index):
    control = control_presmooth(n_boot=200)
    return presmooth(
        *simulate(300)[:2], conf_level=0.9, control=control, rng=1, **CALLS[index % len(CALLS)]
    )


def check_pool(pool):
    expected = [fit(index) for index in range(len(CALLS))]  # before the pool starts its workers
    with pool:
        for index, result in enumerate(pool.map(fit, range(12))):
            assert_array_equal(result.upper, expected[index % len(CALLS)].upper)
            assert result(0.5) == expected[index % len(CALLS)](0.5)


def test_concurrent_calls_from_threads():
    check_pool(ThreadPoolExecutor(6))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", [pytest.param("fork", marks=posix_only), "spawn"])
def test_fitting_then_starting_processes_that_pickle_their_results(method):
    check_pool(ProcessPoolExecutor(2, multiprocessing.get_context(method)))


def python(code, **options):
    return subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(code)], stdout=subprocess.PIPE, text=True, **options
    )


@posix_only
@pytest.mark.parametrize(
    "options", ["bw_selec='boot'", "bw_selec='boot', mode='smoothed-beran', covariates=x, at=0.5"]
)
def test_ctrl_c_ends_a_long_bootstrap_and_its_threads(options):
    child = python(
        f"""
        import signal, threading
        from presmooth import control_presmooth, presmooth
        from tests.data import simulate
        signal.signal(signal.SIGINT, signal.default_int_handler)
        z, d, x = simulate(50_000)
        try:
            print("started", flush=True)
            presmooth(z, d, control=control_presmooth(n_boot=10**8), {options})
        except KeyboardInterrupt:
            for thread in set(threading.enumerate()) - {{threading.current_thread()}}:
                thread.join()
            print(presmooth([1, 2], [1, 0], fixed_bw=0)(1))
        """,
        cwd=ROOT,
    )
    try:
        assert child.stdout.readline() == "started\n"
        time.sleep(1.5)
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=30)[0] == "0.5\n"  # left alone, it would run for days
    finally:
        child.kill()


@posix_only
def test_an_interrupt_at_any_moment_of_the_wait_leaves_no_thread():
    child = python(
        """
        import itertools, os, random, signal, threading
        from presmooth._native.workers import Workers
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        random.seed(0)
        for _ in range(1500):
            results = Workers(2).map(itertools.repeat(lambda cancel: None), 10**9)
            next(results)
            try:
                signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-4, 1e-3))
                for _ in results:
                    pass
            except KeyboardInterrupt:
                results.close()
            for thread in set(threading.enumerate()) - {threading.current_thread()}:
                thread.join(30)
                if thread.is_alive():
                    os._exit(1)
        print("ended")
        """,
        cwd=ROOT,
    )
    assert child.communicate(timeout=300)[0] == "ended\n"


def test_a_failing_job_raises_in_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(Workers(2).map([lambda cancel, k=k: 1 / k for k in range(-20, 20)], 40))


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_oversized_requests_are_refused_under_a_memory_cap():
    child = python(
        """
        import resource
        import numpy as np
        from presmooth import control_presmooth as control, presmooth
        z, d, huge = np.arange(1.0, 100), np.arange(99) % 2, np.broadcast_to(1.0, 10**10)
        presmooth(z, d, None, "h", "boot", control=control(n_boot=8, n_jobs=1))  # loads everything
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
        for options in [
            dict(times=huge, status=huge),
            dict(x_est=huge),
            dict(x_est=range(10**10)),
            dict(times=huge[: 5 * 10**7], status=huge[: 5 * 10**7], conf_level=0.9),
            dict(conf_level=0.9, conf_type="band", control=control(n_boot=10**9)),
            dict(bw_selec="boot", estimand="h", grid_bw=[np.arange(1, 10**5)] * 2),
            dict(covariates=z % 7, at=5, bw_selec="boot", control=control(length_grid_ise=10**6)),
            dict(covariates=z % 7, at=np.linspace(1, 99, 10**5), x_est=np.arange(10**5)),
        ]:
            try:
                presmooth(**dict(times=z, status=d) | options)
            except ValueError as error:
                print("more than the limit" in str(error))
        """
    )
    assert child.communicate(timeout=120)[0].split() == ["True"] * 8


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_limits_fit_under_the_memory_that_the_guard_counts():
    child = python(
        """
        import resource
        import numpy as np
        from presmooth import control_presmooth, presmooth
        z, d = np.random.default_rng(0).random(10**6), np.arange(10**6) % 2
        options = dict(conf_level=0.5, control=control_presmooth(8, n_jobs=1))
        presmooth(z[:150_000], d[:150_000], **options)  # loads everything
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 30 * 8 * 10**6,) * 2)
        print(presmooth(z, d, **options).n)
        """
    )
    assert child.communicate(timeout=120)[0] == "1000000\n"


def test_optional_packages_are_imported_on_use_and_named_when_absent():
    child = python(
        """
        import sys
        sys.modules.update(dict.fromkeys(["matplotlib", "pandas", "polars", "pyarrow"]))
        from presmooth import datasets, presmooth
        print([name for name in ("scipy.optimize", "scipy.special", "tqdm") if name in sys.modules])
        fit = presmooth("time", "delta", datasets.load_alloauto(), conf_level=0.9)
        for method in (fit.plot, fit.to_frame):
            try:
                method()
            except ImportError as error:
                print(error)
        """
    )
    loaded, plot, frame = child.communicate(timeout=120)[0].splitlines()
    assert loaded == "[]"
    assert "presmooth[plot]" in plot
    assert "presmooth[pandas]" in frame


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(
        package.__path__[0], tmp_path / "unbuilt", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    child = python("import unbuilt", cwd=tmp_path, stderr=subprocess.STDOUT)
    assert "pip install -e ." in child.communicate(timeout=120)[0]
