import numpy as np
import pytest
from damage import DAMAGES
from signals import melody
from threadpoolctl import threadpool_info, threadpool_limits

from spade_core.basics.threads import one_blas_thread, side_by_side
from spade_core.detection.marking import find_clipping


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_overlapping_jobs_keep_the_limit_until_the_last_ends_and_then_lift_it():
    with threadpool_limits(2):
        usual, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == usual


@pytest.mark.parametrize("count", [1, 3])
def test_work_that_is_done_side_by_side_comes_back_in_order(count):
    assert list(side_by_side(str, range(40), count)) == [str(number) for number in range(40)]


def test_little_more_is_begun_once_the_results_are_no_longer_wanted():
    begun = []
    results = side_by_side(begun.append, range(1000), 2)
    next(results)
    results.close()
    assert 0 < len(begun) < 50


def test_the_number_of_threads_changes_no_mark():
    case = DAMAGES["high-pass 20 Hz"](melody(7, rate=16_000)[:, :1], 16_000)
    one, three = (find_clipping(case.damaged, rate=16_000, jobs=jobs) for jobs in (1, 3))
    assert one.clipped_samples
    np.testing.assert_array_equal(one.positions, three.positions)
    np.testing.assert_array_equal(one.source.samples, three.source.samples)
