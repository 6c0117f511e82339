"""One list of markers, from a file's annotations, its marker columns and the files beside it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.cues.echoes import SAME_MOMENT_SECONDS
from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import Role, left_out
from drivers.files.contents import Changes, Contents
from drivers.files.events import marker_columns
from drivers.files.events.event_files import BESIDE
from drivers.files.events.merging import Likeness, MergedMarkers
from drivers.files.events.sidecars import SidecarMarker, find_sidecars, read_sidecar
from drivers.files.timing import GAP_SECONDS, Timeline
from drivers.recording import Marker
from drivers.spare_columns import listing

# After a stream's name, where a file has several of that name: `the stream 'Cues' #3`.
TWIN_MARK = "' #"


def collect_markers(path: Path, contents: Contents, timeline: Timeline) -> tuple[list[Marker], list[str]]:
    """The markers in time order on the sample axis, and warnings about them. Adds to the notes of `contents`."""
    collector = _Collector(contents, timeline)
    return collector.collect(path), collector.warnings


class _Collector:
    """One event is often in several places. It is kept from the one that says most about it, which is read first."""

    def __init__(self, contents: Contents, timeline: Timeline) -> None:
        self.warnings: list[str] = []
        self._contents, self._timeline = contents, timeline
        self._merged = MergedMarkers()
        self._columns: dict[Role, Changes] = {}
        for role, changes in contents.marker_columns.items():
            if len(changes) <= limits.MOST_MARKERS:
                self._columns[role] = changes
            else:
                self.warnings.append(
                    f"Left out {self._role_name(role)}, which has more than {limits.MOST_MARKERS:,} markers."
                )

    def collect(self, path: Path) -> list[Marker]:
        contents, timeline, merged = self._contents, self._timeline, self._merged
        stretch = (contents.rate or timeline.rate) / timeline.rate
        timed = [replace(m, t=m.t * stretch, duration=m.duration * stretch) for m in contents.markers]
        own = [marker for marker in timed if not marker.source.startswith(BESIDE)]
        dated = _sourced(marker_columns.dated(self._columns, timeline), self._role_name(Role.MARKER))

        merged.add(self._emotiv_markers(path), Likeness.SAME)
        self._add_events(own + self._place(contents.stamped_markers + dated))
        self._add_triggers()
        for markers in _by_source(marker for marker in timed if marker.source.startswith(BESIDE)):
            merged.add(self._inside(markers), Likeness.CODED, describes=True)
        classes = marker_columns.held(self._columns.get(Role.CLASS, []), timeline, zero_counts=True)
        merged.add_classes(_sourced(classes, self._role_name(Role.CLASS)), within=0.5 / timeline.rate)
        warnings, notes = left_out(contents.columns, self._add_unknown())
        self.warnings += warnings
        contents.notes += merged.notes + notes
        end = timeline.samples / timeline.rate
        if beyond := sum(marker.t > end + SAME_MOMENT_SECONDS for marker in own):
            self.warnings.append(f"{beyond} markers lie after the end of the EEG, and cannot be trials.")
        return sorted(merged.markers, key=lambda marker: marker.t)

    def _add_events(self, markers: list[Marker]) -> None:
        """Annotations and marker streams. Two streams that mark one moment differently mark two events."""
        streams = MergedMarkers()
        families = defaultdict(list)
        for source in _by_source(markers):
            families[source[0].source.partition(TWIN_MARK)[0]].append(source)
        for family in families.values():
            twins = MergedMarkers()
            for source in family:
                twins.add(source, Likeness.TWIN)
            streams.add(twins.markers, Likeness.SAME)
            streams.notes += twins.notes
        self._merged.notes += streams.notes
        self._merged.add(streams.markers, Likeness.CODED)

    def _add_triggers(self) -> None:
        columns, timeline, labels = self._columns, self._timeline, self._contents.columns.labels
        lines: dict[int, list[Marker]] = {}
        if Role.MARKER in columns and Role.EVENT_DATE not in columns:
            indexed = {row / timeline.rate for row, _, _ in marker_columns.index_runs(columns, timeline)}
            values = marker_columns.held(columns[Role.MARKER], timeline)
            lines[self._contents.columns.roles[Role.MARKER]] = [marker for marker in values if marker.t not in indexed]
        for column in self._contents.columns.triggers:
            changes = self._contents.other_columns.get(column)
            if changes is None or marker_columns.is_restless(changes, timeline.samples):
                self.warnings.append(f"Left out {self._name(column)}, which changes too often to hold markers.")
            elif len(changes) > 1:
                lines[column] = list(marker_columns.held(changes, timeline))
        # Lines that each pulse to one and the same level differ only by their names.
        active = [markers for markers in lines.values() if markers]
        levels = {marker.label for markers in active for marker in markers}
        are_lines = len(active) > 1 and len(levels) == 1 and not _coincide(active[0], active[1])
        for column, markers in lines.items():
            if are_lines:
                markers = [replace(marker, label=labels[column], aliases=(marker.label,)) for marker in markers]
            self._merged.add(_sourced(markers, self._name(column)), Likeness.SAME if are_lines else Likeness.ECHO)
        pulses = marker_columns.held(columns.get(Role.HARDWARE_MARKER, []), timeline)
        renamed = (replace(marker, label="hardware", aliases=(f"hardware:{marker.label}",)) for marker in pulses)
        self._merged.add(_sourced(renamed, self._role_name(Role.HARDWARE_MARKER)), Likeness.CODED)

    def _add_unknown(self) -> list[int]:
        """Where nothing else gives a series of cues, a column of any name may. Returns those that did."""
        if any(count > 1 for count in Counter(marker.label for marker in self._merged.markers).values()):
            return []
        used = []
        for column in self._contents.columns.unknown:
            changes = self._contents.other_columns.get(column)
            if changes and marker_columns.looks_like_cues(changes, self._timeline):
                markers = marker_columns.held(changes, self._timeline)
                self._merged.add(_sourced(markers, self._name(column)), Likeness.ECHO)
                self.warnings.append(f"Markers were read from {self._name(column)}, whose values look like cues.")
                used.append(column)
        return used

    def _name(self, column: int) -> str:
        labels = self._contents.columns.labels
        return ("the column " if labels[column] else "") + listing(labels, [column])

    def _role_name(self, role: Role) -> str:
        column = self._contents.columns.roles.get(role)
        return "a column" if column is None else self._name(column)

    def _emotiv_markers(self, path: Path) -> list[Marker]:
        """The markers of the sidecar, and any that only the index column has."""
        source = self._role_name(Role.MARKER_INDEX)
        indexed = marker_columns.indexed(self._columns, self._timeline)
        sidecars, described = find_sidecars(path), []
        for sidecar in sidecars:
            try:
                described = self._join(read_sidecar(sidecar, self.warnings), indexed, BESIDE + sidecar.name)
            except DriverError as error:
                self.warnings.append(f"The marker file {sidecar.name} was not used: {error}")
            if described:
                break
        if not sidecars and any(marker.label.startswith("marker ") for marker in indexed.values()):
            self.warnings.append(
                "The labels of some markers are in EmotivPRO's marker file, which is not beside this one."
            )
        merged = MergedMarkers()
        merged.add(described, Likeness.SAME)
        merged.add(_sourced(indexed.values(), source), Likeness.ECHO)
        self._merged.notes += merged.notes
        return merged.markers

    def _join(self, sidecar: list[SidecarMarker], indexed: dict[str, Marker], source: str) -> list[Marker]:
        """Place a sidecar's markers: on the row that bears their index, else by their time."""
        start = 0.0 if self._timeline.times is None else float(self._timeline.times[0])
        is_unix_time = start > 1e9
        joined, stamped = [], []
        labels_of_value = Counter(value for _, value in {(entry.label, entry.value) for entry in sidecar})
        for entry in sidecar:
            is_code = entry.value.isdigit() and entry.value != entry.label and labels_of_value[entry.value] == 1
            aliases = (entry.value,) if is_code else ()
            marker = Marker(entry.unix_time, entry.duration, entry.label, source, aliases)
            if own := indexed.pop(entry.marker_id, None):
                joined.append(replace(marker, t=own.t, duration=entry.duration or own.duration))
            elif is_unix_time and not math.isnan(entry.unix_time):
                stamped.append(marker)
            elif not math.isnan(entry.latency):
                stamped.append(replace(marker, t=start + entry.latency))
        if unplaced := len(sidecar) - len(joined) - len(stamped):
            self.warnings.append(f"{unplaced} markers of the marker file have no index or time that this file shares.")
        return joined + self._place(stamped)

    def _inside(self, markers: list[Marker]) -> list[Marker]:
        end = self._timeline.samples / self._timeline.rate
        inside = [marker for marker in markers if marker.t + marker.duration >= 0 and marker.t <= end]
        if len(inside) < len(markers):
            self._warn_outside(len(markers) - len(inside), markers[0].source)
        return inside

    def _warn_outside(self, count: int, source: str) -> None:
        self.warnings.append(f"{count} markers lie before or after the EEG and were left out, from {source}.")

    def _place(self, stamped: list[Marker]) -> list[Marker]:
        """Move markers from the file's clock to the sample axis, and leave out those beyond the signal."""
        if not stamped:
            return []
        timeline = self._timeline
        stamps = np.array([[marker.t, marker.t + marker.duration] for marker in stamped])
        waits = timeline.until_signal(stamps[:, 0]).tolist()
        placed, outside = [], Counter[str]()
        for marker, (start, stop), wait in zip(stamped, timeline.on_sample_axis(stamps).tolist(), waits, strict=True):
            if stop >= -SAME_MOMENT_SECONDS and start <= timeline.samples / timeline.rate:
                length = max(stop - max(start, 0.0), 0.0)
                # A true rate a little off the nominal one changes no duration; a gap does.
                is_whole = abs(length - marker.duration) <= SAME_MOMENT_SECONDS + 0.02 * marker.duration
                duration = marker.duration if is_whole else length
                placed.append(replace(marker, t=max(start, 0.0), duration=duration, missed=wait))
            else:
                outside[marker.source] += 1
        if not placed:
            own = (0, timeline.samples / timeline.rate) if timeline.times is None else timeline.times[[0, -1]]
            self.warnings.append(
                f"The markers and the EEG are on clocks that never overlap: the markers run from {stamps.min():.1f} "
                f"to {stamps.max():.1f} s, the EEG from {own[0]:.1f} to {own[1]:.1f} s. They must be of one "
                "recording, and stamped on one clock."
            )
        for source, count in outside.items() if placed else ():
            self._warn_outside(count, source)
        if missed := sum(marker.missed > GAP_SECONDS for marker in placed):
            self.warnings.append(f"{missed} markers came during a gap in the signal, and stand at its edge.")
        return placed


def _coincide(first: list[Marker], second: list[Marker]) -> bool:
    """Whether the second list is, by and large, an echo of the first."""
    merged = MergedMarkers()
    merged.add(first, Likeness.SAME)
    merged.add(second, Likeness.ECHO)
    return len(merged.markers) - len(first) < len(second) / 2


def _sourced(markers: Iterable[Marker], source: str) -> list[Marker]:
    return [replace(marker, source=source) for marker in markers]


def _by_source(markers: Iterable[Marker]) -> list[list[Marker]]:
    sources = defaultdict(list)
    for marker in markers:
        sources[marker.source].append(marker)
    return list(sources.values())
