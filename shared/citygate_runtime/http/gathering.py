"""Lets requests share a transaction: those that arrive while one batch is being stored go together in the next."""

import asyncio
from collections.abc import Callable, Hashable, Sequence
from typing import Generic, TypeVar

from starlette.concurrency import run_in_threadpool

In = TypeVar("In")
Out = TypeVar("Out")

MOST_AT_ONCE = 200


class Gathering(Generic[In, Out]):
    """A lone request waits for nothing. None is answered before its batch has been handled."""

    def __init__(self) -> None:
        self._waiting: dict[Hashable, list[tuple[In, asyncio.Future[Out]]]] = {}
        self._running: set[asyncio.Task[None]] = set()

    async def join(self, group: Hashable, item: In, handle: Callable[[list[In]], Sequence[Out]]) -> Out:
        """`handle` gives a result for each item, in order. If it raises, so does every request of its batch."""
        loop = asyncio.get_running_loop()
        place = loop, group
        result: asyncio.Future[Out] = loop.create_future()
        if place not in self._waiting:
            self._waiting[place] = []
            self._running.add(task := loop.create_task(self._drain(place, handle)))
            task.add_done_callback(self._running.discard)
        self._waiting[place].append((item, result))
        return await asyncio.shield(result)

    async def _drain(self, place: Hashable, handle: Callable[[list[In]], Sequence[Out]]) -> None:
        queue = self._waiting[place]
        try:
            while batch := queue[:MOST_AT_ONCE]:
                del queue[:MOST_AT_ONCE]
                try:
                    answers = list(zip(batch, await run_in_threadpool(handle, [i for i, _ in batch]), strict=True))
                except Exception as error:
                    for _, result in batch:
                        result.set_exception(error)
                else:
                    for (_, result), answer in answers:
                        result.set_result(answer)
        finally:
            del self._waiting[place]
