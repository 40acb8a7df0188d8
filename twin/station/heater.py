"""A vehicle's on-board heater."""

from collections.abc import Callable

from twin.station.clock import Bell, Clock, Phase
from twin.station.physics import Caps
from twin.station.site import Process


class Heater:
    """Sets its part of a pack's `caps` as commanded until it fails, and never heats past `max_c`.

    Its power limit is in `physics`.
    """

    def __init__(
        self, clock: Clock, vehicle: str, caps: Caps, max_c: float, before_change: Callable[[], None]
    ) -> None:
        self._caps, self.works = caps, True
        self._clock, self._vehicle, self._max_c, self._before_change = clock, vehicle, max_c, before_change
        self._command: tuple[float, float | None] = (0.0, None)
        self._bell = Bell(clock, Phase.DISPATCH)
        clock.process(self._run())

    def command(self, command: tuple[float, float | None]) -> None:
        """Take the most that it may draw, and a temperature to hold or None."""
        if command != self._command:
            self._command = command
            if command[0] and self._caps.heat_kw and self.works:  # it stays on, and so need not be woken
                self._set(*command)
            else:
                self._bell.ring()

    def fail(self) -> None:
        self._before_change()
        self.works = False
        self._clock.log(self._vehicle, "heater fails")
        self._bell.ring()

    def _run(self) -> Process:
        while True:
            yield self._bell.wait()
            heat_kw, hold_c = self._command if self.works else (0.0, None)
            if bool(heat_kw) != bool(self._caps.heat_kw):
                self._clock.log(self._vehicle, "heater on" if heat_kw else "heater off")
            self._set(heat_kw, hold_c)

    def _set(self, heat_kw: float, hold_c: float | None) -> None:
        self._caps.heat_kw = heat_kw
        self._caps.hold_c = self._max_c if hold_c is None or hold_c > self._max_c else hold_c
