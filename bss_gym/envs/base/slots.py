"""Which slot a single environment fills, where `gym.make_vec` has put it into a "sync" or "async" batch.

Gymnasium tells it neither its slot nor their number, and without both the slots would repeat each other's days.
So they are read from the call that resets it.
"""

import inspect
import math
from traceback import walk_stack
from typing import Any

from gymnasium.vector import SyncVectorEnv


def slot_of(env: object) -> tuple[int, int] | None:
    """Return the slot and the number of slots. In a batch that is built by hand, each environment stands alone."""
    for frame, _ in walk_stack(inspect.currentframe()):
        if frame.f_code is SyncVectorEnv.reset.__code__:
            batch = frame.f_locals["self"]
            inner = [each.unwrapped for each in batch.envs]
            return (inner.index(env), len(inner)) if batch.spec and env in inner else None
        if frame.f_code.co_name == "_async_worker":
            return _in_worker(env, frame.f_locals)
    return None


def _in_worker(env: object, worker: dict[str, Any]) -> tuple[int, int] | None:
    """The memory that the workers share has room for one observation of each."""
    try:
        outer, memory, maker = worker["env"], worker["shared_memory"], worker["env_fn"].fn
        space = outer.observation_space
        while isinstance(memory, dict | tuple):
            key = next(iter(memory)) if isinstance(memory, dict) else 0
            memory, space = memory[key], space[key]
        slot = worker["index"], len(memory) // math.prod(space.shape)
        return slot if outer.unwrapped is env and maker.__qualname__.startswith("make_vec.") else None
    except (KeyError, AttributeError, TypeError):
        return None
