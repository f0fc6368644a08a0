"""The link's hand on a Victron GX: what its lease writes is sent, or in a trial only logged."""

import json
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from solver.live.advice import Advice
from solver.live.controller import LiveController
from tasks.link.lease import (
    LEASE_S,
    LEAST_REST_S,
    LEAST_RUN_S,
    Generator,
    Lease,
    Limits,
    Memory,
    Write,
)
from tasks.link.victron import Victron
from tasks.site.day import local_date
from tasks.site.model import Site
from tasks.store.link_files import keep_lease, kept_lease, log_write

Send = Callable[[str, str], bool]


class Control:
    def __init__(
        self, site: Site, folder: Path, gx: Victron, send: Send, tell: Callable[[str], None]
    ) -> None:
        assert site.link
        (genset,), (battery,) = site.diesel, site.battery
        limits = Limits(
            1 - battery.depth_of_discharge,
            max(3600 * genset.min_up_h, LEAST_RUN_S),
            max(3600 * genset.min_down_h, LEAST_REST_S),
            min(site.link.most_starts_per_day, genset.max_starts_per_day or 99),
            max(LEASE_S, round(3 * site.link.every_s)),
        )
        self.mode, self._site, self._genset = site.link.control, site, genset.name
        self._folder, self._gx, self._send, self._tell = folder, gx, send, tell
        acts = self.mode == "act"
        memory = kept_lease(folder, Memory, tell) if acts else None
        self.lease = Lease(
            limits, memory or Memory(), lambda e: keep_lease(folder, asdict(e)) if acts else None
        )
        self._pretended: dict[str, float] = {}
        self._number: int | None = None

    def brief(self, controller: LiveController) -> None:
        """A genset has only failed to start if it has really been told to."""
        assert self._site.link
        is_asking = self.mode == "act" and self.lease.is_held
        controller.start_within_s = self._site.link.start_within_s if is_asking else None
        generator = Generator.of(self._gx.values)
        start = (
            generator and generator.setting("Soc/Enabled") and generator.setting("Soc/StartValue")
        )
        controller.backstop_fraction = (start or 0) / 100

    def follow(self, advice: Advice, steady: float) -> None:
        generator = Generator.of(self._gx.values) if self._gx.is_current(steady) else None
        if generator:
            self._number = generator.number
            own = {f"generator/{generator.number}/{k}": v for k, v in self._pretended.items()}
            generator = generator._replace(values={**generator.values, **own})
        # A genset that gives no power is let go. The plant's own start is its last resort.
        wanted = None if advice.faults else advice.is_on.get(self._genset)
        day = str(local_date(self._site, advice.time))
        writes = self.lease.step(
            advice.time.timestamp(), steady, day, wanted, generator, self._gx.lapses
        )
        self._write(advice.time, writes)

    def release(self, now: datetime, reason: str) -> None:
        if self._number is not None:
            self._write(now, self.lease.release(reason))

    def described(self) -> dict[str, Any]:
        return {"mode": self.mode, "status": self.lease.status, "trouble": self.lease.trouble}

    def _write(self, now: datetime, writes: list[Write]) -> None:
        for each in writes:
            topic = f"W/{self._gx.portal}/generator/{self._number}/{each.path}"
            # Anything but a whole number could end the GX's service, or start an endless run.
            is_sent = self.mode == "act" and self._send(
                topic, json.dumps({"value": int(each.value)})
            )
            log_write(self._folder, now, topic, each.value, is_sent, each.reason, self._tell)
            if self.mode == "trial":
                self._pretended = (
                    {**self._pretended, each.path: each.value} if self.lease.is_held else {}
                )
            elif not is_sent:
                return
