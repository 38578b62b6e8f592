"""Doing a job."""

import io
from pathlib import Path

from smaf_author.inputs import sources
from smaf_author.jobs.job import Job
from smaf_author.operations import converting, previewing
from smaf_author.outputs.manifest import sha256_of
from smaf_author.outputs.outcome import Outcome, unexpected
from smaf_author.outputs.safe_writing import Destination, Outputs, writing
from smaf_author.report.summary import facts
from smaf_author.request.progress import SILENT, Progress
from smaf_author.sound.playback import Audio
from smaf_formats.errors import SmafError
from smaf_formats.model.song import Song


def run(job: Job, progress: Progress = SILENT) -> Outcome:
    outcome = Outcome(job.sources[0])
    try:
        songs = []
        for path in job.sources:
            outcome = Outcome(path)
            piped = sources.read_pipe(path) if sources.is_pipe(path) else None
            songs.append(sources.read_for(path if piped is None else piped, job.request, progress))
        about = (songs[0].format, songs[0].title, songs[0].duration_ms)
        digest = sha256_of(io.BytesIO(piped)) if piped else None
        outcome = Outcome(job.sources[0], about_source=about, piped_sha256=digest)
        with Outputs([*job.sources, *job.protected, *job.request.other_inputs]) as outputs:
            work = _convert if job.ringtone else _preview
            return work(job, songs, outputs, outcome, progress)
    except SmafError as error:
        return outcome._replace(error=str(error), exit_status=error.exit_status)
    except Exception as error:  # One file's trouble, even if it is our fault, must not stop the others.
        return outcome._replace(error=unexpected(error), exit_status=1)


def _make_folder(job: Job, destination: Destination) -> None:
    if job.make_folder:
        with writing(destination.path):
            destination.path.parent.mkdir(parents=True, exist_ok=True)


def _convert(job: Job, songs: list[Song], outputs: Outputs, outcome: Outcome, progress: Progress) -> Outcome:
    assert job.ringtone
    outputs.check(job.ringtone.path)
    name, keep_audio = job.sources[0].name, bool(job.preview or job.report)
    converted = converting.convert(songs[0], name, job.to, job.ringtone.path, job.request, progress, keep_audio)
    conversion = converted.conversion
    _make_folder(job, job.ringtone)
    paths = outputs.add_conversion(job.ringtone, conversion)
    extras = []
    if conversion.soundfont:
        extras.append((paths[-1], f"{len(conversion.soundfont):,} bytes"))
        paths = paths[:-1]
    if job.preview:
        audio = previewing.preview_converted(converted, job.listening, progress)
        extras.append(_save(audio, conversion.song, job, outputs))
    if job.report:
        progress.step("Making the report")
        files = dict(zip((path.name for path in paths), conversion.files + conversion.intro_files, strict=True))
        extras.append((outputs.add(job.report, converting.report(converted, name, files)), ""))
    return outcome._replace(
        written=tuple(zip(paths, map(len, conversion.files + conversion.intro_files), strict=True)),
        extras=tuple(extras),
        facts=facts(conversion, converted.prepared.target),
        findings=conversion.findings,
        is_long=converting.could_be_a_ringtone(converted.prepared),
        remarks=conversion.remarks,
        verified=tuple(step for step, _ in conversion.checks),
        title=conversion.song.title,
    )


def _preview(job: Job, songs: list[Song], outputs: Outputs, outcome: Outcome, progress: Progress) -> Outcome:
    assert job.preview
    outputs.check(job.preview.path)
    audio = previewing.preview(songs, job.to, job.request, job.listening, progress)
    _make_folder(job, job.preview)
    saved = []
    if job.listening.stems:
        for name, stem in previewing.stems(audio, job.listening):
            path = job.preview.path.with_stem(f"{job.preview.path.stem}.{name}")
            saved.append(_save(stem, songs[0], job._replace(preview=job.preview._replace(path=path)), outputs))
    else:
        saved.append(_save(audio, songs[0], job, outputs))
    return outcome._replace(extras=tuple(saved), findings=tuple(audio.findings), remarks=audio.remarks)


def _save(audio: Audio, song: Song, job: Job, outputs: Outputs) -> tuple[Path, str]:
    """The file, with what there is to say of it."""
    assert job.preview
    tags = previewing.tags_for(song, job.request, job.sources[0].name)
    with writing(job.preview.path):
        return job.preview.path, previewing.save(audio, job.listening, tags, outputs.stage(job.preview))
