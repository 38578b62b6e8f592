"""`smaf-author preview`."""

from contextlib import closing
from pathlib import Path
from typing import Any

import click

from smaf_author.cli import findings, flags, terminal
from smaf_author.cli.terminal import say, styled
from smaf_author.files import sources
from smaf_author.files.batch import PREVIEW_RATE_HZ
from smaf_author.files.outputs import Destination, Outputs, stem_of
from smaf_formats.display import clock
from smaf_formats.targets.table import target_named


@click.command(
    cls=flags.Command,
    short_help="Play a song through the built-in synthesizer into an audio file.",
    epilog="""\b
Examples:
  smaf-author preview song.mid --play
  smaf-author preview ringtone.mmf -o ringtone.mp3 --loops 2
  smaf-author preview song-1.spf song-2.spf""",
)
@click.argument("inputs", nargs=-1, required=True, type=flags.PATH, metavar="INPUT...")
@click.option("-o", "--output", type=flags.PATH, help="A .wav, .flac, .ogg or .mp3 file. By default INPUT.preview.wav.")
@click.option("--force", is_flag=True, help="Replace a file of the default name that has other contents.")
@click.option("--source", is_flag=True, help="Play the song as it is, unconverted.")
@click.option("--play", is_flag=True, help="Play the file through the loudspeaker too.")
@click.option("--rate", type=int, default=PREVIEW_RATE_HZ, metavar="HZ", help="The sample rate. By default 48000.")
@click.option("--loops", type=int, default=1, metavar="N", help="Play it this many times; an introduction, once.")
@click.option("--section", metavar="TAG", help="Play one section of the phrase list, such as PS.")
@flags.clip_flag
@flags.song_flags
def preview(
    inputs: tuple[Path, ...],
    output: Path | None,
    force: bool,
    source: bool,
    play: bool,
    rate: int,
    loops: int,
    section: str | None,
    clip: bool,
    to: str | None,
    **values: Any,
) -> None:
    """Write what a handset would play.

    A ringtone plays as it is. A MIDI file is converted in memory first, and those bytes are played. Up to four
    SMAF/Phrase files are mixed.
    """
    request = flags.request_of(values)
    songs = []
    for path in inputs:
        with terminal.about(path):
            songs.append(sources.read_song(path, request.encoding))
    from smaf_author.files import audio_export
    from smaf_author.sound.preview import Playing, sound_of

    stem = stem_of(inputs[0]).removesuffix("-1" * (len(inputs) > 1))
    name = f"{stem}.preview.wav"
    explicit = output is not None and not output.is_dir()
    path = output if output and explicit else (output or inputs[0].parent) / name
    audio_export.check_name(path, rate)
    with (
        terminal.about(inputs[0]),
        Outputs([*inputs, *request.other_inputs]) as outputs,
        closing(terminal.Bar("Rendering")) as bar,
    ):
        outputs.check(path)
        sound = sound_of(songs, target_named(to) if to else None, request, Playing(source, section, loops), bar)
        playback = sound.playback(rate, clip)
        written = audio_export.save(playback.blocks, rate, Destination(path, force or explicit), outputs)
    level = sound.describe_level(playback, written.peak)
    say(f"Wrote {styled(path, bold=True)}: {sound.label}, {clock(written.length_ms)}, {level}")
    for line in findings.brief_lines(sound.findings):
        say(line)
    if play:
        audio_export.play_aloud(path)
