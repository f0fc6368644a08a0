"""Starts and releases a Victron GX's genset, by a timed manual start that ends if the link dies.

The site's own automatic start stays on beneath it, so the link can add running but never stop any.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from tasks.errors import Unavailable
from tasks.link.victron import RUNNING, STOPPED, WARM_UP

LEASE_S = 300
RENEW_S = 60
READ_BACK_S = 20
LEAST_RUN_S, LEAST_REST_S = 900, 300
"""Unless the genset's own minimum times are longer."""
LEFT_ALONE_S = 3600
"""After a person's stop, or a start that was refused."""
_START, _TIMER = "ManualStart", "ManualStartTimer"


class Write(NamedTuple):
    path: str
    """Under the generator's service."""
    value: int
    reason: str


class Generator(NamedTuple):
    """The GX's service for one genset, as it was last reported."""

    number: int
    values: Mapping[str, float]

    @classmethod
    def of(cls, values: Mapping[str, float]) -> "Generator | None":
        """The relay, or a connected controller: whichever alone is enabled."""
        enabled = [number for number in (0, 1) if values.get(f"generator/{number}/Enabled")]
        return cls(enabled[0], values) if len(enabled) == 1 else None

    def get(self, path: str) -> float | None:
        return self.values.get(f"generator/{self.number}/{path}")

    def setting(self, path: str) -> float | None:
        return self.values.get(f"settings/0/Settings/Generator{self.number}/{path}")

    def faults(self, floor: float) -> Iterator[str]:
        """Why its own automatic start might not take over."""
        if not self.get("AutoStartEnabled"):
            yield "its automatic start is off"
        if not self.setting("Soc/Enabled"):
            yield "its start on battery state of charge is off"
            return
        for when in ["", "QuietHours"][: 1 + bool(self.setting("QuietHours/Enabled"))]:
            where = " in quiet hours" * bool(when)
            start, stop = (self.setting(f"Soc/{when}{each}Value") for each in ("Start", "Stop"))
            if start is None or stop is None or start >= stop:
                yield f"its stop state of charge{where} is not above its start value"
            elif start < round(100 * floor):
                yield (
                    f"its start state of charge{where} is below the battery's minimum of "
                    f"{floor:.0%}"
                )
            start, stop = (self.setting(f"AcLoad/{when}{each}Value") for each in ("Start", "Stop"))
            if self.setting("AcLoad/Enabled") and (start is None or stop is None or start <= stop):
                yield f"its start load{where} is not above its stop load"


@dataclass(frozen=True)
class Limits:
    floor: float
    least_run_s: float
    least_rest_s: float
    most_starts: int
    lease_s: int = LEASE_S


@dataclass
class Memory:
    """It is written to the disk before a start. Times are timestamps."""

    started_at: float | None = None
    """Of the manual run that is the link's, while there is one."""
    is_confirmed: bool = False
    day: str = ""
    starts: int = 0
    left_alone_until: float = 0
    why_left_alone: str = ""


class Lease:
    def __init__(self, limits: Limits, memory: Memory, keep: Callable[[Memory], None]) -> None:
        """`keep` raises `Unavailable` if it cannot write."""
        self._limits, self.memory, self._keep = limits, memory, keep
        self.trouble, self.status = "", "It is waiting for the GX device."
        """What a person should be told, if anything; and how it stands."""
        self._written_at, self._lapses, self._rested_s = -float("inf"), 0, float("inf")
        self._last_at: float | None = None
        self._ran_s = self._absent_s = 0.0

    @property
    def is_held(self) -> bool:
        return self.memory.started_at is not None

    def step(
        self,
        now: float,
        steady: float,
        day: str,
        wanted: bool | None,
        gx: Generator | None,
        lapses: int,
    ) -> list[Write]:
        """`wanted` is None with no advice. `gx` is None unless its values are current."""
        seconds, self._last_at = steady - (self._last_at or steady), steady
        is_stopped = gx is None or gx.get("State") == STOPPED
        self._rested_s = self._rested_s + seconds if is_stopped else 0
        self._ran_s = self._ran_s + seconds if self.is_held else 0
        if day != self.memory.day:
            self.memory.day, self.memory.starts = day, 0
        self.trouble = ""
        self._absent_s = self._absent_s + seconds if gx is None else 0
        if gx is None:
            if self.is_held:
                self.trouble = (
                    "it has lost contact with the GX device, whose timer will end the run"
                )
            elif self._absent_s > LEASE_S:
                self.trouble = "it finds no GX device with one generator enabled"
            self.status = "It is waiting for the GX device, with one generator enabled."
            return []
        has_lapsed, self._lapses = lapses != self._lapses, lapses
        if faults := [*gx.faults(self._limits.floor)]:
            self.trouble = f"it will not act on this GX device, because {' and '.join(faults)}"
        if self.is_held:
            return self._hold(now, steady, None if faults else wanted, gx, has_lapsed)
        self.status = "It is not armed." if faults else self._why_not(now, wanted, gx)
        return [] if self.status else self._start(now, steady)

    def release(self, reason: str) -> list[Write]:
        """A timer of one second. To clear the start itself would cut the next run short."""
        was_held, self.status = self.is_held, "It has released the genset."
        self._let_go()
        return [Write(_TIMER, 1, reason)] * was_held

    def _why_not(self, now: float, wanted: bool | None, gx: Generator) -> str:
        memory, limits = self.memory, self._limits
        # A clock that was set back must not keep it away for longer.
        is_left_alone = 0 < memory.left_alone_until - now <= LEFT_ALONE_S
        self.trouble = memory.why_left_alone * is_left_alone
        if gx.get(_START):
            return "Somebody else has started the genset manually."
        if not wanted:
            return "No start is needed."
        if gx.get("Error") or gx.get("State") not in (STOPPED, RUNNING, WARM_UP):
            return "The GX device cannot start the genset just now."
        if is_left_alone:
            return "It will not start the genset for an hour."
        if gx.get("State") == STOPPED and self._rested_s < limits.least_rest_s:
            return "The genset's minimum stop time is not over."
        if gx.get("State") == STOPPED and memory.starts >= limits.most_starts:
            self.trouble = f"it has made its {limits.most_starts} starts for today"
            return "It makes no more starts today."
        return ""

    def _start(self, now: float, steady: float) -> list[Write]:
        memory = self.memory
        try:
            # Or a link that died after the second write could not know the run for its own.
            self._keep(Memory(now, False, memory.day, memory.starts + 1))
        except Unavailable as error:
            self.trouble, self.status = f"it cannot record a start. {error}", "It is not armed."
            return []
        memory.started_at, memory.is_confirmed, memory.starts = (
            now,
            False,
            memory.starts + bool(self._rested_s),
        )
        self._written_at, self.status = steady, "It has started the genset."
        lease_s, reason = self._limits.lease_s, "the advice is to run"
        # The GX may wipe the first timer before it sees the start, and would then run for ever.
        return [
            Write(_TIMER, lease_s, reason),
            Write(_START, 1, reason),
            Write(_TIMER, lease_s, reason),
        ]

    def _hold(
        self, now: float, steady: float, wanted: bool | None, gx: Generator, has_lapsed: bool
    ) -> list[Write]:
        memory, lease_s = self.memory, self._limits.lease_s
        since_s, timer_s = steady - self._written_at, gx.get(_TIMER) or 0
        if not memory.is_confirmed:
            if gx.get(_START) and not timer_s:
                return [Write(_TIMER, lease_s, "the start was read back with no timer")]
            if not gx.get(_START):
                if since_s < READ_BACK_S:
                    return []
                self._let_go(now, "the GX device did not accept its start" * (since_s < lease_s))
                # In case only the report of it was lost.
                return [Write(_TIMER, 1, "the start was not read back")]
            memory.is_confirmed = True
            self._remember()
        if not gx.get(_START):
            is_lost = has_lapsed or since_s >= lease_s - READ_BACK_S
            self._let_go(now, "" if is_lost else "the genset was stopped at the GX device")
            self.trouble = (
                "its run ended while it was out of contact" if is_lost else memory.why_left_alone
            )
            return []
        if not 0 < timer_s <= lease_s:
            self._let_go()
            self.status = "Somebody else has started the genset manually."
            return []
        if wanted is None:
            return self.release("there is no reliable advice")
        ran_s = max(
            self._ran_s,
            min(now - (memory.started_at or now), self._limits.least_run_s)
            * (since_s == float("inf")),
        )
        self._ran_s = ran_s
        if not wanted and ran_s >= self._limits.least_run_s:
            return self.release("the advice is to stop")
        self.status = "It is running the genset."
        if since_s < RENEW_S:
            return []
        self._written_at = steady
        return [
            Write(_TIMER, lease_s, "the advice is to run" if wanted else "its minimum run time")
        ]

    def _let_go(self, now: float = 0, why: str = "") -> None:
        memory = self.memory
        memory.started_at, memory.is_confirmed = None, False
        if why:
            memory.left_alone_until, memory.why_left_alone = now + LEFT_ALONE_S, why
            self.trouble = why
        self._remember()

    def _remember(self) -> None:
        with suppress(Unavailable):
            self._keep(self.memory)
