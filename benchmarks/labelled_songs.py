"""The piano arrangements of POP909 (Wang and others, 2020) with the phrase labels of Dai, Zhang and Dannenberg (2020).

Every second song is kept from all fitting and tuning.
"""

import csv
import io
import random
from pathlib import Path
from typing import NamedTuple

import mido


class Labelled(NamedTuple):
    name: str
    data: bytes
    """With its channels moved, its tracks shuffled and its names dropped."""
    melody_channel: int
    hook: str
    """The letter of the phrase that is sung longest in all."""
    phrases: list[tuple[str, int, int]]

    def opens_with_the_hook(self, start_ms: float) -> bool:
        """At least half of the first 15 seconds lie in it."""
        spans = [(start, end) for letter, start, end in self.phrases if letter == self.hook]
        return sum(max(0, min(end, start_ms + 15_000) - max(start, start_ms)) for start, end in spans) >= 7500

    def starts_with_a_phrase(self, start_ms: float) -> bool:
        return any(abs(start - start_ms) <= 2500 for _, start, _ in self.phrases)


def _disguised(path: Path) -> tuple[bytes, int]:
    chance, song = random.Random(path.name), mido.MidiFile(path)
    channels = chance.sample([*range(9), *range(10, 16)], 15)
    for track in song.tracks:
        for message in track:
            if message.type == "track_name":
                message.name = ""
            elif hasattr(message, "channel"):
                message.channel = channels[message.channel]
    song.tracks[1:] = chance.sample(song.tracks[1:], len(song.tracks) - 1)
    buffer = io.BytesIO()
    song.save(file=buffer)
    return buffer.getvalue(), channels[0] + 1


def labelled_songs(folder: Path, held_out: bool) -> list[Labelled]:
    with (folder / "PHRASES.tsv").open(encoding="utf-8") as table:
        rows = sorted(csv.DictReader(table, delimiter="\t"), key=lambda row: row["song"])[held_out::2]
    songs = []
    for row in rows:
        phrases = [(text[0], *map(int, text[2:].split("-"))) for text in row["phrases"].split()]
        songs.append(Labelled(row["song"], *_disguised(folder / f"{row['song']}.mid"), row["most_sung"], phrases))
    return songs
