from smaf_formats.model.song import Flaw, Song
from smaf_formats.targets.formats import SMF_RESOLUTIONS
from smaf_formats.targets.target import Target
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import ERROR, NOTE, every_target, rule


@rule("smf-structure", NOTE, every_target)
def smf_structure(song: Song, context: Context) -> Song:
    """The MIDI file is not of the plain kind that Yamaha's tools and players take.

    They want format 0, time in beats, at most 17 tracks, 16 channels, and 12 to 480 ticks a quarter note. Format 1 is
    always only a note. The rest are errors for `ma3-smf`, since the chip would play the file itself. Parts on further
    MIDI ports that find no free channel are a warning.

    Fix: tracks are merged, patterns play in turn, parts move to free channels, and time is converted.

    Source: MA-3 SMF specification 3.6 to 3.9; MA-5 authoring guideline 2.1.
    """
    timeline = context.locator.source.timeline  # An excerpt has finer ticks than the file.
    is_unusual = timeline.metrical and timeline.ticks_per_quarter not in SMF_RESOLUTIONS
    if is_unusual and context.is_first_pass and context.origin.format.is_midi_file and context.target.is_device:
        message = f"the resolution of {timeline.ticks_per_quarter} ticks a quarter note is outside 12 to 480"
        context.report(message, "converted", severity=ERROR if _plays_midi_files(context.target) else NOTE, offset=12)
    return song


def for_target(flaw: Flaw, target: Target) -> Flaw:
    """A chip that plays a MIDI file itself refuses much that a reader can mend, and minds some of it less."""
    if flaw.on_chip and _plays_midi_files(target):
        return flaw._replace(severity=flaw.on_chip)
    return flaw


def _plays_midi_files(target: Target) -> bool:
    return target.is_device and target.format.is_midi_file
