"""What a track, a preset or a stem is called."""

from smaf_formats.display import one_line
from smaf_formats.model.events import Note
from smaf_formats.model.general_midi import instrument_name
from smaf_formats.model.song import Song
from smaf_formats.model.tones import address_of


def part_name(note: Note, song: Song) -> str:
    if note.stream_id and song.streams:
        return "Recordings"
    tone = None if note.patch.drum else song.bank.by_address().get(address_of(note))
    return (tone and one_line(tone.name)) or instrument_name(note.patch)
