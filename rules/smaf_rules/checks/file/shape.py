from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, every_target, rule


@rule("shape", NOTE, every_target)
def shape(song: Song, _: Context) -> Song:
    """What `--ringtone`, `--best` and `--speaker` did to the song.

    These changes were asked for, so they are not counted as audible fixes, and `--strict` allows them. Ignoring the
    rule only silences these lines.

    Fix: one line for the excerpt, and one for each kind of change in the arrangement.

    Source: measurements of ringtones that shipped in phones; docs/benchmarks.md has the figures.
    """
    return song  # Done before the rules; `fit` relays what was said of it.
