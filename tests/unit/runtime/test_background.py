"""The loops that run beside a server."""

import threading

from citygate_runtime.background import Loop


def test_a_step_that_fails_is_tried_again_without_being_woken():
    faults, done = [OSError(), OSError()], threading.Event()

    def step():
        if faults:
            raise faults.pop()
        done.set()

    loop = Loop("test", step, threading.Event(), poll_seconds=600)
    loop.start()
    assert done.wait(10)
    loop.stop()
    assert not loop.is_alive()


def test_a_loop_stops_in_the_middle_of_an_outage():
    failed = threading.Event()

    def step():
        failed.set()
        raise OSError

    loop = Loop("test", step, threading.Event(), poll_seconds=600)
    loop.start()
    assert failed.wait(10)
    loop.stop()
    assert not loop.is_alive()
