from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, every_target, rule


@rule("program-change", NOTE, every_target)
def program_change(song: Song, _: Context) -> Song:
    """A channel plays before it has had a program change.

    It sounds as a piano, which may not be what was meant. Yamaha asks for a bank select and a program change at the
    head of each channel. Channel 10 is drums without one.

    Fix: the bank and program 0 are written at the start.

    Source: MA-5 authoring guideline 3.4; SMAF/MA-3 guideline 2.1.7.3.
    """
    return song  # The reader finds it, and every writer selects each channel's instrument.
