"""The sound of a song or a ringtone, and that as an audio file."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from smaf_author.inputs import sources
from smaf_author.inputs.safe_names import safe
from smaf_author.outputs import audio_export
from smaf_author.outputs.safe_writing import stem_of, writing
from smaf_author.pipeline import iphone
from smaf_author.pipeline.edit_stage import labelled
from smaf_author.pipeline.export.part_names import part_name
from smaf_author.pipeline.preview import sound_of, sound_of_conversion
from smaf_author.pipeline.result import Conversion, Converted
from smaf_author.request.listening import ONCE, Listening
from smaf_author.request.options import Request
from smaf_author.request.progress import SILENT, Progress
from smaf_author.request.target_choice import wanted_target
from smaf_author.sound.playback import Audio
from smaf_formats.audio.samples import peak_of
from smaf_formats.display import clock
from smaf_formats.model.song import Metadata, Song
from smaf_formats.targets.table import TARGETS, target_named
from smaf_formats.targets.target import Limits


def preview(
    songs: Sequence[Song], to: str | None, request: Request, how: Listening, progress: Progress = SILENT
) -> Audio:
    to = wanted_target(to, request)
    audio = sound_of(songs, target_named(to) if to else None, _for_its_format(songs[0], request, how), how, progress)
    return audio._replace(is_ringtone=request.ringtone)


def preview_converted(converted: Converted, how: Listening, progress: Progress = SILENT) -> Audio:
    source, target, request = converted.prepared[:3]
    if (shortened := _for_its_format(source, request, how)) is request:
        return sound_of_conversion(converted, how, progress)._replace(is_ringtone=request.ringtone)
    return sound_of([source], target, shortened, how, progress)


def preview_result(conversion: Conversion, to: str | None, request: Request, how: Listening) -> Audio:
    """From its bytes, which do not tell a handset's limits."""
    made_for = TARGETS.get(conversion.target)
    if not wanted_target(to, request) and made_for and made_for.limits != Limits():
        to = made_for.name
    audio = preview([sources.read_for(file, request) for file in conversion.files], to, request, how)
    if not conversion.intro_files or how.section is not None:
        return audio
    introduction = preview(list(map(sources.read_song, conversion.intro_files)), to, request, ONCE)
    return audio._replace(renderings=introduction.renderings + audio.renderings)


def stems(mix: Audio, how: Listening) -> list[tuple[str, Audio]]:
    """Each part's sound, with a name for its file. They are lowered together if one of them would clip."""
    first_notes = {
        each.song.notes[index].channel: (each.song.notes[index], each.song)
        for each in reversed(mix.renderings)
        for index in reversed(each.performance.note_indices)
    }
    gain = mix.unclipped_gain(how.rate_hz)
    parts = {
        f"{channel + 1:02} {safe(part_name(note, song))}": mix._replace(
            renderings=[each.of_channel(channel) for each in mix.renderings], shared_gain=gain
        )
        for channel, (note, song) in sorted(first_notes.items())
    }
    peak = max(peak_of(block) for part in parts.values() for block in part.playback(how.rate_hz).blocks)
    return [(name, part._replace(shared_gain=gain / max(1, peak))) for name, part in parts.items()]


def _for_its_format(song: Song, request: Request, how: Listening) -> Request:
    return iphone.for_iphone(song, request) if how.audio_format == "m4r" and how.section is None else request


def tags_for(song: Song, request: Request, name: str) -> Metadata:
    """A song without a title has the name of its file."""
    tags = labelled(song, request.edits).metadata
    return tags if tags.title.strip() or name in ("", "-") else tags._replace(title=stem_of(Path(name)))


def save(audio: Audio, how: Listening, tags: Metadata, path: Path) -> str:
    """Gives what there is to say of the file."""
    if how.audio_format == "m4r":
        iphone.check_length(audio.length_ms)
    playback = audio.playback(how.rate_hz, how.clip, how.through_speaker)
    written = audio_export.save(path, playback.blocks, how.rate_hz, how.audio_format or "wav", tags, audio.is_ringtone)
    return f"{audio.label}, {clock(written.length_ms)}, {audio.describe_level(playback, written.peak)}"


def as_bytes(audio: Audio, how: Listening, tags: Metadata) -> bytes:
    with writing(Path(gettempdir())), TemporaryDirectory() as folder:
        save(audio, how, tags, path := Path(folder, "sound"))
        return path.read_bytes()
