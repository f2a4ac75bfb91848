"""Requests that share a transaction."""

import asyncio
import threading

from citygate_runtime.http.gathering import Gathering


def test_those_that_arrive_during_a_batch_go_together_and_a_failure_stays_with_its_batch():
    gathering, batches = Gathering(), []
    began, may_end = threading.Event(), threading.Event()

    def double(numbers):
        batches.append(numbers)
        if numbers == [1]:
            began.set()
            may_end.wait(30)
            raise OSError("the store is down")
        return [2 * number for number in numbers]

    async def arrive():
        first = asyncio.create_task(gathering.join("utility", 1, double))
        await asyncio.to_thread(began.wait, 30)
        later = [asyncio.create_task(gathering.join("utility", number, double)) for number in (2, 3, 4)]
        assert await gathering.join("another utility", 9, double) == 18
        later[1].cancel()  # its sender hung up
        may_end.set()
        return await asyncio.gather(first, *later, return_exceptions=True)

    failed, second, _, fourth = asyncio.run(arrive())
    assert (str(failed), second, fourth) == ("the store is down", 4, 8)
    assert batches == [[1], [9], [2, 3, 4]]
