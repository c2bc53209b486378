"""Policies that misbehave, for workers to import."""

import ctypes
import multiprocessing
import os
import signal
import sys
import time
import warnings
from pathlib import Path

import numba

from bss_gym.policies.protocol import policy_seed
from bss_gym.policies.trivial import RandomPolicy, StayPut

EPISODE_SEEDS = {policy_seed(seed): seed for seed in range(100)}


class RandomOracle(RandomPolicy):
    oracle = True


class Troubled(StayPut):
    def __init__(self, view, trouble, on=1):
        super().__init__(view)
        self.trouble, self.on = TROUBLES[trouble], on
        if on is None:
            self.trouble()

    def reset(self, seed=None):
        if EPISODE_SEEDS[seed] == self.on:
            self.trouble()


class Lawless(StayPut):
    def act(self, observation):
        return [-1, -1]


class Logged(RandomPolicy):
    """Notes each build and each episode in a file, and waits at one seed while another file exists."""

    def __init__(self, view, log, build_seconds=0, seconds=0, waits_at=None):
        self.log, self.seconds, self.waits_at = Path(log), seconds, waits_at
        super().__init__(view)
        self.note("built")
        time.sleep(build_seconds)

    def reset(self, seed=None):
        episode = EPISODE_SEEDS.get(seed)
        if seed is not None:
            self.note(episode)
            time.sleep(self.seconds)
        while seed is not None and episode == self.waits_at and self.log.with_suffix(".hold").exists():
            time.sleep(0.02)
        super().reset(seed)

    def note(self, what):
        with self.log.open("a") as file:
            print(what, os.getpid(), file=file)


def spin():
    """It never gives up the interpreter's lock."""

    @numba.njit
    def forever(value):
        while value != 0:
            value = value * 3 % 7
        return value

    forever(1)


def wait_for_a_child():
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(600,))
    child.start()
    child.join()


def chatter():
    print("to Python's output")
    os.write(1, b"to the process's output\n")
    assert not sys.stdin.read()
    warnings.warn("a word of warning", UserWarning, stacklevel=1)


def compile_slowly():
    with numba.core.compiler_lock.global_compiler_lock:
        time.sleep(3)


TROUBLES = {
    "raise": lambda: 1 / 0,
    "quit": lambda: sys.exit("enough"),
    "sleep": lambda: time.sleep(600),
    "spin": spin,
    "fork": wait_for_a_child,
    "exit": lambda: os._exit(7),
    "kill": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "crash": lambda: ctypes.string_at(0),
    "chatter": chatter,
    "compile": compile_slowly,
}
