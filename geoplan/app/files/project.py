"""A planner's files: the sites table and geoplan.toml of the command line, and an undo history."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from geoplan.app.draft import (
    BUILT_IN_ANTENNAS,
    Draft,
    Row,
    clash,
    named_files,
    relative_to,
    rows_of,
    same_plan,
)
from geoplan.app.files import history, sites_file
from geoplan.app.files.delimited import Cells
from geoplan.app.files.settings_file import SettingsFile
from geoplan.app.files.sites_file import CannotEdit, SitesFile
from geoplan.errors import InputError
from geoplan.export.tables import csv_text
from geoplan.notes import Notes
from geoplan.processes import locked
from geoplan.readers.files import decode, read_bytes
from geoplan.readers.sites.table import load_sites
from geoplan.readers.tables.table import Table
from geoplan.readers.vector import split_layer
from geoplan.writing.atomic import all_or_none, staged_file

MOST_UNDOS = 100
_HEADER = "id,lat,lon,height_m,frequency_mhz,power_dbm\n"
_OF_THE_TABLE = ("column", "crs", "height", "frequency", "power", "gain", "equipment")
_SMALL_BYTES = 1 << 20


@contextmanager
def sole_planner(folder: Path) -> Iterator[None]:
    with locked(folder.resolve()) as held:
        if held is False:
            raise InputError(
                f"Another planner is already running on {folder.resolve()}, and two would lose "
                "each other's edits. Use its page, or stop it with Ctrl+C first."
            )
        yield


def stamp(path: Path | None) -> object:
    """What changes when the file does. A coarse clock can miss an edit, so a small one is read."""
    with suppress(OSError):
        if path and path.is_file() and path.stat().st_size < _SMALL_BYTES:
            return path.read_bytes()
        return path and (path.stat().st_mtime_ns, path.stat().st_size)
    return None


class Project:
    """Nothing is written until the first edit; from then on, each edit is on disk at once."""

    def __init__(self, config: Path, source: Table, plan: Draft, options: dict[str, Any]) -> None:
        """`options` are the flags to keep in geoplan.toml, so that the project opens as it was.

        A project with no sites file has an empty name as its `source`.
        """
        self.config = config.resolve()
        self.folder = config.resolve().parent
        self._private = self.folder / ".geoplan"
        self._options = options
        self.spent_flags: set[str] = set()
        """Those that geoplan.toml now speaks for: they were saved there, or changed there."""
        self._source = source
        self.sites_path = _path_of(source)
        self.plan = plan
        seen = self._stamps()
        self._settings = SettingsFile(self.config).values()
        self.plan = self._with_stored(plan)
        self._seen = self._stamps() | seen
        self.past: list[Draft] = []
        self.future: list[Draft] = []
        self._spellings: dict[str, Cells] = {}

    def resume(self, threshold: float) -> None:
        """The threshold may depend on the sites, and so comes after they are read."""
        self.plan = replace(self.plan, threshold=threshold)
        self.past, self.future = self._read_history()

    def changed_outside(self) -> list[Path]:
        return [path for path, now in self._stamps().items() if now != self._seen.get(path)]

    def reread(
        self,
        reopen: Callable[[set[str]], tuple[Table, Draft]],
        settle: Callable[[Draft], Draft],
    ) -> None:
        """Take in what was edited outside, as one more step. If that fails, nothing changes.

        `reopen` reads the settings again without the flags that it is given. `settle` gives a plan
        its threshold.
        """
        before = dict(vars(self))
        plan = self.plan
        stamps = self._stamps()
        try:
            if stamps[self.config] != self._seen[self.config]:
                old = self._settings
                new = SettingsFile(self.config).values()
                edited = {key for key in old | new if old.get(key) != new.get(key)}
                if edited & {"threshold", "rsrp-threshold"}:
                    edited |= {"threshold", "rsrp-threshold"}
                self.spent_flags = self.spent_flags | edited
                self._settings = new
                self._options = {k: v for k, v in self._options.items() if k not in edited}
                self._source, plan = reopen(self.spent_flags)
                self.sites_path = _path_of(self._source)
            stamps = self._stamps() | stamps
            plan = self._with_stored(plan)
            self._seen = {path: stamps.get(path, now) for path, now in self._stamps(plan).items()}
            plan = settle(plan)
        except BaseException:
            vars(self).update(before)
            raise
        if self.sites_path != before["sites_path"]:  # undo must not carry sites between files
            self.past = []
            self.future = []
            self._spellings = {}
        elif not same_plan(self.as_read(self.plan), self.as_read(plan)):
            self.past = [*self.past, self.plan][-MOST_UNDOS:]
            self.future = []
        self.plan = plan

    def rows(self, table: pd.DataFrame) -> list[Row]:
        """From a table of `load_sites`."""
        return rows_of(table, self.folder)

    def table(self, rows: list[Row]) -> Table:
        """As the library takes sites."""
        return Table(self.frame(rows), presets=self._source.presets)

    @property
    def presets(self) -> Mapping[str, Any]:
        """The user's own equipment."""
        return self._source.presets

    def sites_text(self, rows: list[Row], beside: Path | None = None) -> str:
        return csv_text(self.frame(rows, beside or self.folder)) if rows else _HEADER

    def read(self, path: Path, notes: Notes, **defaults: Any) -> list[Row]:
        """The sites of another table."""
        table = Table(path, defaults=defaults, presets=self.presets)
        if sites_file.is_empty(table, path):
            return []
        return self.rows(load_sites(table, notes, need_power=False))

    def frame(self, rows: list[Row], beside: Path | None = None) -> pd.DataFrame:
        """With antenna files relative to `beside`, or else in full."""
        table = pd.DataFrame(rows, dtype=object)
        for k, row in enumerate(rows):
            if row.get("antenna", "") not in BUILT_IN_ANTENNAS:
                file = self.folder / row["antenna"]
                table.loc[k, "antenna"] = relative_to(beside, file) if beside else str(file)
        return table

    def unused_name(self, stem: str, suffix: str) -> Path:
        names = (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in count(1))
        return next(self.folder / name for name in names if not os.path.lexists(self.folder / name))

    def name_to_keep(self, stem: str, suffix: str) -> str:
        """For a new one of the plan's files. It may replace only what undo can bring back."""
        names = (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in count(1))
        return next(n for n in names if n not in self.plan.files and self._is_spare(n))

    def _is_spare(self, name: str) -> bool:
        steps = (*self.past, self.plan, *self.future)
        path = self.folder / name
        texts = {step.files[name].encode() for step in steps if name in step.files}
        return not os.path.lexists(path) or stamp(path) in texts

    def commit(self, plan: Draft) -> None:
        if plan != self.plan:
            self._save(plan, [*self.past, self.plan][-MOST_UNDOS:], [])

    def undo(self) -> None:
        self._save(self.past[-1], self.past[:-1], [self.plan, *self.future])

    def redo(self) -> None:
        self._save(self.future[0], [*self.past, self.plan], self.future[1:])

    def _save(self, plan: Draft, past: list[Draft], future: list[Draft]) -> None:
        source = self._source
        options = self._options
        notes = Notes(quiet=True)
        files: dict[Path, bytes] = {}
        is_new = False
        if self.sites_path is None or plan.sites != self.plan.sites:
            files = self._edited_sites(plan, notes)
            is_new = not files
            if is_new:
                path = self.unused_name("sites", ".csv")
                files[path] = self.sites_text(plan.sites).encode()
                source = Table(path, presets=source.presets)
                options = {k: v for k, v in options.items() if k not in _OF_THE_TABLE}
        # Only what changed: a default that was written down would overrule a later --device.
        was, now = (
            step.settings | {k: vars(step)[k] for k in ("model", "radius", "resolution")}
            for step in (self.plan, plan)
        )
        changed = {key: now.get(key) for key in was | now if was.get(key) != now.get(key)}
        for name, text in plan.files.items():
            if text != self.plan.files.get(name):
                if name not in self.plan.files and not self._is_spare(name):
                    raise clash(name)
                files[self.folder / name] = text.encode()
        values = options | changed | {"sites": Path(str(source.source))}
        files[self.config] = SettingsFile(self.config).edited(values, standard_headers=is_new)
        path = _path_of(source) or self.folder
        steps = history.History(relative_to(self.folder, path), plan, past, future, self._spellings)
        files[self._private / "history.json"] = steps.as_bytes()
        with all_or_none():
            for file, data in files.items():
                if stamp(file) != data:
                    with staged_file(file) as scratch:
                        scratch.write_bytes(data)
            late = self.changed_outside()
            if late:
                raise clash(late[0].name)
        if is_new and self.sites_path:
            notes.warn("sites-moved-to-new-file", old_file=self.sites_path.name, new_file=path.name)
        watched = (self.config, path, *(self.folder / name for name in plan.files))
        self._seen = {file: files.get(file, self._seen.get(file)) for file in watched}
        self.spent_flags = self.spent_flags | {*self._options, *values}
        self._source = source
        self.sites_path = path
        self._options = {}
        self.plan = plan
        self.past = past
        self.future = future
        self._settings = SettingsFile(self.config).values()
        self.notes.add(notes)

    def _edited_sites(self, plan: Draft, notes: Notes) -> dict[Path, bytes]:
        """The sites file, after a first copy of it; nothing if it is not one to edit."""
        path = self.sites_path
        if not (path and path.suffix.lower() in sites_file.SUFFIXES):
            return {}
        if not path.is_relative_to(self.folder):
            return {}
        try:
            file = SitesFile(self._source, path, self.folder, self.plan.sites)
            self._spellings = self._spellings | file.spellings()
            data = file.edited(plan.sites, self.as_read(plan).sites, self._spellings)
        except CannotEdit as error:
            notes.warn("sites-file-not-editable", file=path.name, error=error)
            return {}
        notes.add(file.notes)
        original = self._private / f"original-{path.name}"
        # With no history beside it, a copy is what a failed save of release 0.1.0 left.
        is_kept = original.exists() and (
            (self._private / "history.json").exists()
            or not file.data.startswith(original.read_bytes())
        )
        return ({} if is_kept else {original: file.data}) | {path: data}

    def as_read(self, plan: Draft) -> Draft:
        """With the defaults that reading its sites would fill in."""
        with suppress(InputError):  # a plan that cannot be drawn can still be put right
            if plan.sites:
                read = load_sites(self.table(plan.sites), Notes(quiet=True), need_power=False)
                return replace(plan, sites=self.rows(read))
        return plan

    def _stamps(self, plan: Draft | None = None) -> dict[Path, object]:
        kept = (self.folder / name for name in (plan or self.plan).files)
        return {path: stamp(path) for path in (self.config, self.sites_path, *kept) if path}

    def _read_sites(self) -> list[Row]:
        self.notes = Notes(quiet=True)
        if self.sites_path is None or sites_file.is_empty(self._source, self.sites_path):
            return []
        return self.rows(load_sites(self._source, self.notes, need_power=False))

    def _with_stored(self, plan: Draft) -> Draft:
        """With the sites, settings and files that are on the disk."""
        plan = replace(plan, sites=self._read_sites()).setting(SettingsFile(self.config).stored())
        paths = {name: self.folder / name for name in named_files(plan.settings)}
        texts = {
            name: decode(read_bytes(path), name, Notes(quiet=True))
            for name, path in paths.items()
            if path.is_file()
        }
        return replace(plan, files=texts)

    def _read_history(self) -> tuple[list[Draft], list[Draft]]:
        stored = history.read(self._private / "history.json", self.plan)
        if stored is None or (self.folder / stored.sites_file).resolve() != self.sites_path:
            return [], []
        self._spellings = stored.cells
        # A change made since, by hand, is one more step.
        if same_plan(self.as_read(stored.present), self.as_read(self.plan)):
            return stored.past, stored.future
        return [*stored.past, stored.present], []


def _path_of(source: Table) -> Path | None:
    name = str(source.source)
    return split_layer(name)[0].expanduser().resolve() if name else None
