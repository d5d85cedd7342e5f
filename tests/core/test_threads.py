from threadpoolctl import threadpool_info, threadpool_limits

from spade_core.basics.threads import one_blas_thread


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
