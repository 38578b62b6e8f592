"""Converting files: which ones, to where, and side by side."""

import os
import signal
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smaf_author.files import sources
from smaf_author.files.outputs import Destination, Outputs, stem_of, writing
from smaf_author.pipeline.conversion import Converter
from smaf_author.pipeline.options import Request
from smaf_author.pipeline.result import Conversion
from smaf_author.progress import SILENT, Progress
from smaf_formats.display import clock
from smaf_formats.errors import InputError, SmafError
from smaf_formats.targets.table import target_of_suffix
from smaf_formats.targets.target import Target
from smaf_rules.checks.notes.same_key_overlap import MERGED
from smaf_rules.engine.findings import Finding

MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".smf")
AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3")
SONG_SUFFIXES = (*MIDI_SUFFIXES, ".mmf", ".spf", ".mld", *AUDIO_SUFFIXES)
PREVIEW_RATE_HZ = 48_000


class Input(NamedTuple):
    path: Path
    subfolder: Path | None
    """Where it lies inside the folder that the user named; None if the user named the file itself."""


class Job(NamedTuple):
    source: Path
    target: Target
    request: Request
    output: Destination
    preview: Destination | None
    report: Destination | None
    protected: tuple[Path, ...]
    make_folder: bool
    clip: bool


class Outcome(NamedTuple):
    """What a job came to, small enough to come back from another process."""

    source: Path
    error: str | None = None
    exit_status: int = 0
    written: tuple[tuple[Path, int], ...] = ()
    """The ringtone's files with their sizes."""
    extras: tuple[tuple[Path, str], ...] = ()
    """The preview and the report, each with what there is to say of it."""
    facts: str = ""
    findings: tuple[Finding, ...] = ()
    verified: tuple[str, ...] = ()
    """The steps of verification that were passed."""
    title: str = ""


def gather(paths: Sequence[Path]) -> list[Input]:
    """Files as they are named, and the songs in folders and below, MIDI files first. Each file counts once."""
    found: dict[str, Input] = {}
    for path in paths:
        inputs = [Input(path, None)]
        if os.path.isdir(path):  # noqa: PTH112 (this one never raises)
            songs = sorted(
                filter(_is_song, path.rglob("*")), key=lambda song: (song.suffix.lower() not in MIDI_SUFFIXES, song)
            )
            inputs = [Input(song, song.parent.relative_to(path)) for song in songs]
            if not inputs:
                raise InputError(f"{path}: the folder holds no MIDI file, ringtone or recording; check the path")
        for entry in inputs:
            found.setdefault(os.path.abspath(entry.path), entry)  # noqa: PTH100 (links are files of their own here)
    return list(found.values())


def _is_song(path: Path) -> bool:
    ours = path.stem.lower().endswith(".preview")
    return path.suffix.lower() in SONG_SUFFIXES and not path.name.startswith(".") and not ours and path.is_file()


def without_earlier_results(inputs: list[Input], target: Target, in_place: bool) -> list[Input]:
    """A folder that has been converted before holds results beside their songs, and those are not inputs."""
    songs = {(entry.path.parent, entry.path.stem) for entry in inputs if entry.path.suffix.lower() in MIDI_SUFFIXES}

    def is_result(path: Path) -> bool:
        named = target_of_suffix(path)
        if named is None:
            return False
        if in_place and named.shares_format(target) and path.name.lower().endswith(target.format.suffix):
            return True
        return named.is_device and target.is_device and (path.parent, stem_of(path)) in songs

    return [entry for entry in inputs if entry.subfolder is None or not is_result(entry.path)]


def output_bases(inputs: list[Input], folder: Path | None, suffix: str) -> list[Path]:
    """Each input's output without its suffix. No two are the same, even on a disk that ignores case."""

    def identity(path: Path) -> str:
        return os.path.realpath(path).casefold()

    taken = {identity(entry.path) for entry in inputs} if len(inputs) > 1 else set()
    bases = []
    for path, subfolder in inputs:
        parent = path.parent if folder is None else folder / (subfolder or "")
        names = [stem_of(path), path.name] if not path.name.lower().endswith(suffix) else [stem_of(path)]
        number = 1
        while not (free := [name for name in names if identity(parent / (name + suffix)) not in taken]):
            number += 1
            names = [f"{stem_of(path)} ({number})"]
        taken.add(identity(parent / (free[0] + suffix)))
        bases.append(parent / free[0])
    return bases


def run(job: Job, progress: Progress = SILENT) -> Outcome:
    try:
        return _convert(job, progress)
    except SmafError as error:
        return Outcome(job.source, str(error), error.exit_status)
    except Exception as error:  # One file's trouble, even if it is our fault, must not stop the others.
        return Outcome(job.source, unexpected(error), 1)


def unexpected(error: Exception) -> str:
    if os.environ.get("SMAF_AUTHOR_DEBUG"):
        raise error
    if isinstance(error, MemoryError):
        return "there is not enough memory; close other programs, or use a shorter song"
    return f"internal error ({type(error).__name__}: {error}); please report it, with the file"


def _convert(job: Job, progress: Progress) -> Outcome:

    with Outputs([job.source, *job.protected, *job.request.other_inputs]) as outputs:
        song = sources.read_song(job.source, job.request.encoding)
        outputs.check(job.output.path)
        converter = Converter(song, job.target, job.request, progress)
        converter.keep_audio = bool(job.preview or job.report)
        conversion = converter.run()
        if job.make_folder:
            with writing(job.output.path):
                job.output.path.parent.mkdir(parents=True, exist_ok=True)
        paths = outputs.add_conversion(job.output, conversion)
        extras = []
        if job.preview:
            from smaf_author.files import audio_export
            from smaf_author.sound.preview import ONCE, sound_of_conversion

            sound = sound_of_conversion(converter, conversion, ONCE, progress)
            playback = sound.playback(PREVIEW_RATE_HZ, clip=job.clip)
            saved = audio_export.save(playback.blocks, PREVIEW_RATE_HZ, job.preview, outputs)
            extras.append((job.preview.path, sound.describe_level(playback, saved.peak)))
        if job.report:
            from smaf_author.report import page

            outputs.add(
                job.report, page.html([page.after_conversion(job.source.name, converter, conversion, progress)])
            )
            extras.append((job.report.path, ""))
    return Outcome(
        job.source,
        written=tuple(zip(paths, map(len, conversion.files + conversion.intro_files), strict=True)),
        extras=tuple(extras),
        facts=facts(conversion, job.target),
        findings=conversion.findings,
        verified=tuple(step for step, _ in conversion.checks),
        title=conversion.song.title,
    )


def facts(conversion: Conversion, target: Target) -> str:
    song, label = conversion.song, target.label
    if song.streams and all(note.stream_id for note in song.notes):
        contents = f"recorded sound at {song.streams[0].rate_hz:,} Hz"
    else:
        if song.mode and len(target.modes) > 1:
            label += f" {song.mode.upper()}"
        contents = f"{conversion.kept_notes:,} of {conversion.source_notes:,} notes kept"
        doubles = sum(finding.count for finding in conversion.findings if finding.fix == MERGED)
        counts = {"changed": conversion.changed_notes, "never played": conversion.never_played_notes}
        counts["doubled ones merged"] = doubles
        if details := ", ".join(f"{count:,} {what}" for what, count in counts.items() if count):
            contents += f" ({details})"
    volume = "" if conversion.volume is None else f", volume {conversion.volume}"
    loop = f" with a loop from {clock(song.timeline.ms(song.loop.start))}" if song.loop else ""
    return f"{label}, {clock(song.duration_ms)}{loop}, {contents}{volume}"


def _ignore_interrupts() -> None:
    """Ctrl-C reaches every process. The workers finish their file, and the parent starts no more."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def run_all(jobs: list[Job], workers: int, progress: Progress) -> Iterator[Outcome]:
    """Starts the work at once, and gives the outcomes in the order of the jobs."""
    from smaf_synth.kernel import code_cache

    if code_cache.needs_compiling():  # Once here, not in every worker.
        progress.compiling()
        code_cache.kernel()
    if workers == 1:
        return map(run, jobs)
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    pool = ProcessPoolExecutor(min(workers, len(jobs), 60), initializer=_ignore_interrupts)
    futures = [pool.submit(run, job) for job in jobs]

    def outcomes() -> Iterator[Outcome]:
        try:
            for job, future in zip(jobs, futures, strict=True):
                try:
                    yield future.result()
                except BrokenExecutor:
                    yield Outcome(job.source, "a worker was stopped by the system; try again with --jobs 1", 1)
        finally:
            pool.shutdown(cancel_futures=True)

    return outcomes()
