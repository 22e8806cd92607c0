"""Work shared between the calling thread and its helpers."""

import threading

import pytest

from groundrain.support.compiled import in_background, limit_threads, thread_count, threaded_map


@pytest.fixture(params=[1, 3])
def threads(request):
    limit_threads(request.param)
    yield request.param
    limit_threads(None)


def test_results_keep_their_order_and_nested_work_stays_on_its_thread(threads):
    def square(number):
        inner = threaded_map(lambda _: threading.get_ident(), range(4))
        return number**2, set(inner) == {threading.get_ident()}

    assert threaded_map(square, range(50)) == [(number**2, True) for number in range(50)]
    assert thread_count() == threads


def test_every_thread_takes_a_share(threads):
    together = threading.Barrier(threads, timeout=30)
    assert sorted(threaded_map(lambda _: together.wait(), range(threads))) == [*range(threads)]


def test_the_first_failure_is_raised(threads):
    def check(number):
        if number >= 7:
            raise ValueError(f"item {number}")

    with pytest.raises(ValueError, match=r"^item 7$"):
        threaded_map(check, range(50))
    assert thread_count() == threads


def test_a_busy_helper_is_not_waited_for():
    limit_threads(2)
    release = threading.Event()
    try:
        waited = in_background(release.wait, 30)
        assert threaded_map(abs, [-1, -2, -3]) == [1, 2, 3]
    finally:
        release.set()
        limit_threads(None)
    assert waited() is True  # it did not time out
