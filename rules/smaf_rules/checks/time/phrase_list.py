from dataclasses import replace

from smaf_formats.editing.marks import sections_of
from smaf_formats.model.events import SECTION_NAMES, Section
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, WARNING, rule


@rule("phrase-list", WARNING, can_be_enabled=False)
def phrase_list(song: Song, context: Context) -> Song:
    """A phrase tag is unknown or used twice.

    An MA-3 file can name up to seven sections, which a handset may play alone: PA (A melody), PB (B melody), PE
    (ending), PI (introduction), PK (interlude), PS (sabi) and PR (refrain). In a MIDI file, a marker with the tag or
    that name starts the section and the next such marker ends it. At an unknown tag a handset stops reading the list.

    Fix: unknown tags are dropped, and of two alike the last is kept. Only `ma3` has a phrase list; for other targets
    it is left out with a note.

    Source: SMAF/MA-3 guideline 2.1.5.1 and 3.2.5.2.
    """
    kept: dict[str, Section] = {}
    sections = sections_of(song)
    if sections and not context.format.has_sections:
        context.report(f"{context.target.label} has no phrase list", "left out", severity=NOTE)
        sections = []
    for section in sections:
        if section.tag not in SECTION_NAMES:
            message = f"the phrase tag {section.tag!a} is not one of {', '.join(SECTION_NAMES)}"
            context.report(message, "dropped", ticks=(section.start,))
        elif not section.start < min(section.end, song.end):
            context.report(f"the phrase {section.tag} is empty", "dropped", severity=NOTE, ticks=(section.start,))
        elif kept.setdefault(section.tag, section) is not section:
            context.report(f"the phrase tag {section.tag} is used again", "the last is kept", ticks=(section.start,))
            kept[section.tag] = section
    return replace(song, sections=tuple(kept.values()), marks=())
