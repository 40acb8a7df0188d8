"""What one tab does. All its state is its own, and ends with it."""

import asyncio
import base64
import tempfile
from pathlib import Path
from typing import Any

from htmltools import TagChild, tags
from shiny import Inputs, Session, reactive, render, ui

import twin
from plots import live
from twin import Case, InputError, Result
from twin.web import controls, downloads, drops, views
from twin.web.runs import Answer, Runs, start_thread

_Keys = dict[str, Any]


class _Tab:
    def __init__(self, case: Case, inputs: Inputs, session: Session) -> None:
        self.case, self.inputs, self.session = case, inputs, session
        self.asked = reactive.Value[_Keys | None](None)
        self.dropped = {kind: reactive.Value[_Keys]({}) for kind in drops.KINDS}
        self.account = reactive.Value[dict[str, Any]]()
        self.answer, self.pinned = reactive.Value[Answer](), reactive.Value[Answer | None](None)
        self.doing, self.problem = reactive.Value("reading"), reactive.Value("")
        self.remarks = reactive.Value[list[str]]([])  # on the last download
        self.folder = tempfile.TemporaryDirectory(prefix="tcsc-", ignore_cleanup_errors=True)
        self.runs, self._loop = Runs(case, self.tell), asyncio.get_running_loop()
        session.on_ended(self.runs.stop)
        session.on_ended(self.folder.cleanup)

    def tell(self, **news: Any) -> None:
        """Set values by their names, from any thread."""
        self.set_soon({getattr(self, name): new for name, new in news.items()})

    def set_soon(self, news: dict[reactive.Value[Any], Any]) -> None:
        async def update() -> None:
            async with reactive.lock():
                for value, new in news.items():
                    value.set(new)
                await reactive.flush()

        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(update(), self._loop)

    def file(self, kind: str) -> Path | None:
        return self.dropped[kind]().get(drops.KINDS[kind].key)

    def is_whole(self) -> bool:
        return isinstance(self.answer().day, Result)


def open_tab(case: Case, inputs: Inputs, session: Session) -> None:
    tab = _Tab(case, inputs, session)
    _follow_controls(tab)
    _show_answer(tab)
    _draw(tab)
    _pin(tab)
    for kind in drops.KINDS:
        _take_drops(tab, kind)
    for name in downloads.DOWNLOADS:
        _hand_out(tab, name)


def _follow_controls(tab: _Tab) -> None:
    first: dict[str, Any] = {}

    @reactive.effect
    def _() -> None:
        now = {name: tab.inputs[name]() for name in controls.IDS}
        first.update(first or now)
        try:
            keys = controls.changed_keys(tab.case, first, now)
        except InputError as error:
            tab.problem.set(str(error))
            return
        for dropped in tab.dropped.values():
            keys |= dropped()
        with reactive.isolate():
            if keys != tab.asked():  # the hours of a cut that is not ticked change nothing
                tab.asked.set(keys)
                tab.runs.ask(keys)

    @reactive.effect
    def _not_sent() -> None:
        tab.problem.set(str(tab.inputs.not_sent()))


def _show_answer(tab: _Tab) -> None:
    @render.ui
    def status() -> TagChild:
        return views.status(tab.answer() if tab.answer.is_set() else None, tab.doing())

    @render.ui
    def problem() -> TagChild:
        return views.problem(tab.problem(), tab.answer.is_set())

    @render.ui
    def headline() -> TagChild:
        return views.headline(tab.answer(), tab.pinned())

    @render.ui
    def runs() -> TagChild:
        return views.runs(tab.answer(), tab.pinned())

    @render.ui
    def bill() -> TagChild:
        return views.bill(tab.answer(), tab.pinned())

    @render.ui
    def findings() -> TagChild:
        return views.findings(tab.answer())

    @render.ui
    def files() -> TagChild:
        names = [file.name for kind in drops.KINDS if (file := tab.file(kind))]
        return views.files(tab.account(), names)

    @render.ui
    def remarks() -> TagChild:
        return views.listed(tab.remarks())

    @reactive.effect
    @reactive.event(tab.answer)
    def _outdated() -> None:
        if tab.remarks():
            tab.remarks.set([])


def _draw(tab: _Tab) -> None:
    @reactive.calc
    def outcomes() -> dict[str, str]:
        return live.vehicle_choices(tab.answer().day.tables["stays"])

    @reactive.effect
    @reactive.event(tab.answer)
    def _() -> None:
        stays, broken = tab.answer().day.tables["stays"], tab.inputs.broken()
        chosen = tab.inputs.vehicle() if tab.inputs.vehicle() in outcomes() else ""
        ui.update_select("vehicle", choices=views.vehicle_list(outcomes()), selected=chosen)
        names = {name: name for name in stays["vehicle"]} | ({broken: broken} if broken else {})
        ui.update_select("broken", choices=controls.NO_VEHICLE | names, selected=broken)

    @reactive.effect
    async def _station() -> None:
        day, pinned = tab.answer().day, tab.pinned()
        chart = live.station_chart(day.tables, pinned.day.tables if pinned else None, day.summary["currency"])
        await tab.session.send_custom_message("chart", {"id": "station", **chart})

    @reactive.effect
    async def _stay() -> None:
        day, pinned = tab.answer().day, tab.pinned()
        vehicle = tab.inputs.vehicle() or next(iter(outcomes()), None)
        chart = live.vehicle_chart(day.tables, pinned.day.tables if pinned else None, vehicle)
        await tab.session.send_custom_message("chart", {"id": "stay", **chart})


def _pin(tab: _Tab) -> None:
    @reactive.effect
    def _() -> None:
        for name in ("pin", *(f"get_{name}" for name in downloads.DOWNLOADS)):
            ui.update_action_button(name, disabled=not tab.is_whole())
        ui.update_action_button("unpin", disabled=not tab.pinned())

    @reactive.effect
    @reactive.event(tab.inputs.pin)
    def _on() -> None:
        if tab.is_whole():
            tab.pinned.set(tab.answer())

    @reactive.effect
    @reactive.event(tab.inputs.unpin)
    def _off() -> None:
        tab.pinned.set(None)


def _take_drops(tab: _Tab, kind: str) -> None:
    dropped, news = tab.dropped[kind], reactive.Value("")
    drop_count = 0

    @reactive.effect
    @reactive.event(tab.inputs[f"drop_{kind}"])
    def _() -> None:
        nonlocal drop_count
        drop_count += 1
        sent, others, number = tab.inputs[f"drop_{kind}"](), tab.asked() or {}, drop_count

        def tell(values: dict[reactive.Value[Any], Any]) -> None:
            if number == drop_count:  # a large file may be read after the small one that replaced it
                tab.set_soon(values)

        def take() -> None:
            keys = drops.stored(kind, sent, Path(tab.folder.name))
            account = twin.check(tab.case.with_values(others | keys))  # an unreadable file is not kept
            tell({dropped: keys, news: "", tab.account: account})

        news.set("Reading…")
        start_thread(take, lambda why: tell({tab.problem: why, news: "The last drop was refused."}))

    @tab.session.output(id=f"dropped_{kind}")
    @render.ui
    def _name() -> TagChild:
        said = tags.p(news(), class_="quiet") if news() else None
        if not (file := tab.file(kind)):
            return said
        name = tags.a(file.name, href="#files", title="How it was read")
        return said, tags.p(name), tags.p(ui.input_action_link(f"remove_{kind}", "Remove"))

    @reactive.effect
    @reactive.event(tab.inputs[f"remove_{kind}"])
    def _remove() -> None:
        dropped.set({})
        news.set("")


def _hand_out(tab: _Tab, name: str) -> None:
    file = reactive.Value[dict[str, str]]()

    @reactive.effect
    @reactive.event(tab.inputs[f"get_{name}"])
    def _() -> None:
        answer, ocpp = tab.answer(), tab.inputs.ocpp()
        if not isinstance(result := answer.day, Result):
            return

        def make() -> None:
            file_name, content, remarks = downloads.made(name, answer.case, result, ocpp)
            sent = {"name": file_name, "base64": base64.b64encode(content).decode()}
            tab.set_soon({file: sent, tab.remarks: remarks})

        tab.remarks.set(["Making the file…"])
        start_thread(make, lambda why: tab.tell(remarks=[why]))

    @reactive.effect
    async def _send() -> None:
        await tab.session.send_custom_message("file", {**file()})
