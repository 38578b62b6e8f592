"""Rules on the file as a whole."""

from dataclasses import replace

from smaf_formats.editing import ended_at
from smaf_formats.song import SHORTEST_PLAY_MS, Flaw, Song
from smaf_formats.targets import Target
from smaf_rules.grid import SMF_RESOLUTIONS
from smaf_rules.rule import ERROR, EVERY_TARGET, NOTE, WARNING, Context, rule

_LONGEST_SMF_MS = 2**21
_PADDED_MS = 60
NO_NOTES = "the song has no notes"


def for_target(flaw: Flaw, target: Target) -> Flaw:
    """Only the MA-3's own MIDI player refuses a MIDI file for its structure."""
    harmless = flaw.rule == "smf-structure" and flaw.severity is ERROR and target.name != "ma3-smf"
    return flaw._replace(severity=NOTE) if harmless else flaw


@rule("smf-damage", WARNING, EVERY_TARGET)
def smf_damage(song: Song, _: Context) -> Song:
    """The MIDI file is damaged, and the reader had to mend it.

    Wrappers, wrong lengths and counts, values over 127, stray bytes and events that no MIDI file may hold are each
    reported with their byte offset. A handset refuses most of them. A foreign chunk, or an end of track more than
    8 seconds after the last note, is only a note.

    Fix: the reader keeps every whole event and invents none.

    Source: MA-3 SMF specification 3.7.
    """
    return song  # Found and mended while reading; `fitting` relays the reader's findings.


@rule("container", ERROR, EVERY_TARGET)
def container(song: Song, _: Context) -> Song:
    """A ringtone's container is wrong: CRC, sizes, types, timebase, status bytes or chunks.

    A handset checks these before it plays anything, and refuses the file. What shipped ringtones get away with, such as
    bytes after the CRC, is a warning. A chunk that holds no music is left out with a note.

    Fix: the file is read as far as it makes sense, and written anew.

    Source: SMAF/MA-3 guideline 1, 2.1, 3.1 and 3.2; SMAF/Phrase specification 4.1, 4.2 and 5.3.
    """
    return song  # As for `smf_damage`.


@rule("smf-structure", NOTE, EVERY_TARGET)
def smf_structure(song: Song, context: Context) -> Song:
    """The MIDI file is not of the plain kind that Yamaha's tools and players take.

    They want format 0, time in beats, at most 17 tracks, 16 channels, and 12 to 480 ticks a quarter note. Format 1 is
    always only a note. The rest are errors for `ma3-smf`, since the chip would play the file itself. Parts on further
    MIDI ports that find no free channel are a warning.

    Fix: tracks are merged, patterns play in turn, parts move to free channels, and time is converted.

    Source: MA-3 SMF specification 3.6 to 3.9; MA-5 authoring guideline 2.1.
    """
    source = context.locator.source
    resolution = source.timeline.ticks_per_quarter
    unusual = source.timeline.metrical and resolution not in SMF_RESOLUTIONS
    if (
        unusual
        and song.format == source.format
        and song.format in ("midi", "ma3-smf")
        and context.target.name != "midi"
    ):
        message = f"the resolution of {resolution} ticks a quarter note is outside 12 to 480"
        context.report(message, "converted", severity=ERROR if context.target.name == "ma3-smf" else NOTE, offset=12)
    return song


@rule("duration", ERROR, EVERY_TARGET)
def duration(song: Song, context: Context) -> Song:
    """The song has no notes, or is too short or too long to play.

    A handset refuses a song of 20 ms or less. The MA-3's MIDI player goes wrong from 2^21 ms (about 35 minutes).

    Fix: a short song is padded with silence, and a long one is cut. A song without notes cannot be converted.

    Source: SMAF/MA-3 guideline 3.2 and 3.2.5.1; MA-3 SMF specification 3.7 and 3.8.
    """
    source, timeline, target = context.locator.source, song.timeline, context.target
    if not song.notes:
        if target.name != "midi" or not source.streams:
            context.report(NO_NOTES + (f" that {target.label} can play" if source.notes else ""))
        return song
    if target.name == "midi":
        return song
    if song.duration_ms <= SHORTEST_PLAY_MS:
        severity = ERROR if source.duration_ms <= SHORTEST_PLAY_MS or context.finished else NOTE
        message = f"the song plays for {song.duration_ms:g} ms; a handset needs more than {SHORTEST_PLAY_MS} ms"
        context.report(message, "padded with silence", severity=severity)
        end = timeline.after(song.span.start, _PADDED_MS)
        return replace(song, end=max(song.end, end), play=song.play and song.play._replace(end=end))
    if source.duration_ms <= SHORTEST_PLAY_MS and song.format == source.format:
        context.report(f"the song plays for {source.duration_ms:g} ms; a handset needs more than 20 ms", "lengthened")
    if target.name == "ma3-smf" and song.duration_ms >= _LONGEST_SMF_MS:
        end = timeline.tick_at(_LONGEST_SMF_MS) - 1
        message = f"the song plays for {song.duration_ms / 60_000:.1f} minutes; the MA-3's player manages 34.9"
        context.report(message, "cut there", audible=True, ticks=(end,))
        return ended_at(song, end)
    return song
