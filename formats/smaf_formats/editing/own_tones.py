"""The tones that a song brings along."""

from collections import Counter
from dataclasses import replace

from smaf_formats.model.song import Song
from smaf_formats.model.tones import Tone, address_of


def keeping_tones(song: Song, tones: list[Tone]) -> Song:
    """With these tones in place of its own, and only the waves that they use."""
    return song if tuple(tones) == song.bank.tones else replace(song, bank=song.bank.keeping(tones))


def tones_by_use(song: Song) -> list[Tone]:
    """From the most used to the least."""
    uses = Counter(map(address_of, song.notes))
    return sorted(song.bank.tones, key=lambda tone: -uses[tone.address])


def without_unused_tones(song: Song) -> Song:
    used = set(map(address_of, song.notes))
    return replace(song, bank=song.bank.keeping([tone for tone in song.bank.tones if tone.address in used]))
