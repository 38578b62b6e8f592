"""The four public functions."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from smaf_author import sources
from smaf_author.conversion import Conversion, Converter, prepare
from smaf_author.options import Options, PathLike, checked, target_named, target_of_suffix
from smaf_author.outputs import Destination, Outputs
from smaf_author.sources import Source
from smaf_formats.song import Song
from smaf_formats.targets import MA3, TARGETS, Target
from smaf_rules.findings import Finding

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


def output_target(to: str | None, output: Path | None) -> Target:
    """`to`, or else the target of the output's suffix, or else SMAF/MA-3."""
    return target_named(to) if to else (output and target_of_suffix(output)) or MA3


def lint_target(to: str | None, song: Song) -> Target:
    """`to`, or else a ringtone's own format, or else SMAF/MA-3."""
    return target_named(to) if to else MA3 if song.format == "midi" else TARGETS.get(song.format, MA3)


def load(source: Source, *, encoding: str | None = None) -> Song:
    """Read a MIDI file, a ringtone or a recording, recognised by its content.

    `source` is a path, the file's bytes or a `mido.MidiFile`. `encoding` overrules the guess at its texts' encoding.
    """
    return sources.read_song(source, checked({"encoding": encoding}).encoding)


def convert(
    source: Source, output: PathLike | None = None, *, to: str | None = None, **options: Unpack[Options]
) -> Conversion:
    """Fit a song to a target, write it and verify it.

    The result holds the bytes. With `output` they are also written there, whole or not at all, replacing any file but
    an input. The target is `to`, or else that of the output's suffix, or else "ma3".
    """
    request = checked(options)
    path = None if output is None else Path(output)
    conversion = Converter(sources.read_song(source, request.encoding), output_target(to, path), request).run()
    if path is None:
        return conversion
    with Outputs(filter(None, [sources.path_of(source), *request.other_inputs])) as outputs:
        paths = outputs.add_set(Destination(path, replace=True), conversion.files)
    return replace(conversion, paths=paths)


def lint(source: Source, *, to: str | None = None, **options: Unpack[Options]) -> list[Finding]:
    """What the rules find in a song, and what `convert` would do about each thing.

    The target is `to`, or else a ringtone's own format, or else "ma3".
    """
    request = checked(options)
    song = sources.read_song(source, request.encoding)
    return prepare(song, lint_target(to, song), request).findings


def render(
    source: Source | Conversion | list[Source],
    *,
    to: str | None = None,
    rate: int = 48_000,
    loops: int = 1,
    section: str | None = None,
    unconverted: bool = False,
    **options: Unpack[Options],
) -> "NDArray[np.float32]":
    """The sound of a ringtone, as frames of left and right from -1 to 1, at `rate` frames a second.

    A MIDI file is converted first, unless `unconverted` is set. A list of up to four SMAF/Phrase files is mixed.
    """
    import numpy as np

    from smaf_author.preview import sound_of

    request = checked(options)
    files = source.files if isinstance(source, Conversion) else source if isinstance(source, list) else [source]
    songs = [sources.read_song(file, request.encoding) for file in files]
    sound = sound_of(songs, target_named(to) if to else None, request, unconverted, section)
    samples = np.concatenate([np.zeros((0, 2), np.float32), *sound.stream(rate, loops)])
    return np.clip(samples, -1, 1, out=samples)
