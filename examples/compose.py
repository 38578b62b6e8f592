"""The source of the example songs. `python examples/compose.py` writes them again."""

from pathlib import Path

import mido

QUARTER = 480
_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
KICK, STICK, SNARE, CRASH, SHAKER = 36, 37, 38, 49, 70


def key(name: str) -> int:
    return 12 * (int(name[-1]) + 1) + _STEPS[name[0]] + name.count("#") - name.count("b")


class Score:
    def __init__(self, title: str, bpm: float, beats: int = 4) -> None:
        self.events: list[tuple[int, mido.Message]] = []
        self.add(0, mido.MetaMessage("track_name", name=title))
        self.add(0, mido.MetaMessage("time_signature", numerator=beats, denominator=4))
        self.tempo(0, bpm)

    def add(self, beat: float, message: mido.Message) -> None:
        self.events.append((round(beat * QUARTER), message))

    def tempo(self, beat: float, bpm: float) -> None:
        self.add(beat, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm)))

    def controls(self, beat: float, channel: int, *pairs: tuple[int, int]) -> None:
        for number, value in pairs:
            self.add(beat, mido.Message("control_change", channel=channel, control=number, value=value))

    def part(self, channel: int, program: int, volume: int, pan: int = 64) -> None:
        self.add(0, mido.Message("program_change", channel=channel, program=program))
        self.controls(0, channel, (7, volume), (10, pan))

    def note(self, beat: float, length: float, channel: int, pitch: int, velocity: int) -> None:
        self.add(beat, mido.Message("note_on", channel=channel, note=pitch, velocity=velocity))
        self.add(beat + length, mido.Message("note_off", channel=channel, note=pitch))

    def line(self, channel: int, text: str, velocity: int, step: float = 0.5, beat: float = 0) -> None:
        """Each word lasts one step: a note, a chord joined by +, a rest (.), or the last sound held on (-)."""
        words = text.replace("|", " ").split()
        for index, word in enumerate(words):
            steps = 1 + next(
                (count for count, later in enumerate(words[index + 1 :]) if later != "-"), len(words) - index - 1
            )
            for name in word.split("+") if word not in ".-" else ():
                start = beat + index * step
                self.note(start, steps * step - 0.05, channel, key(name), velocity + 8 * (start % 1 == 0))

    def drums(self, pitch: int, pattern: str, velocity: int, length: float = 0.45) -> None:
        for index, stroke in enumerate(pattern):
            if stroke == "x":
                self.note(index / 2, length, 9, pitch, velocity - 14 * (index % 2))

    def save(self, name: str, beats: float) -> None:
        self.add(beats, mido.MetaMessage("end_of_track"))
        track, now = mido.MidiTrack(), 0
        for tick, message in sorted(self.events, key=lambda event: event[0]):
            track.append(message.copy(time=tick - now))
            now = tick
        mido.MidiFile(type=0, ticks_per_beat=QUARTER, tracks=[track]).save(Path(__file__).with_name(name))


def morning() -> None:
    """A bright eight bars for marimba, electric piano, bass and drums, which break no rule."""
    score = Score("Morning Post", 112)
    for channel, program, volume, pan in ((0, 12, 120, 64), (1, 4, 78, 44), (2, 33, 104, 64), (3, 73, 72, 86)):
        score.part(channel, program, volume, pan)
    tune = """B4 D5 G5 - F#5 D5 - B4 | C5 E5 G5 - A5 G5 E5 - | B4 D5 G5 - B5 A5 G5 E5 | A5 - F#5 D5 - E5 F#5 - |
              G5 - E5 B4 - E5 G5 B5 | A5 - G5 E5 - C5 E5 G5 | A5 G5 E5 C5 D5 - F#5 A5 | G5 - D5 B4 G4 - . ."""
    score.line(0, tune, 100)
    chords = "B3+D4+G4 C4+E4+G4 B3+D4+G4 A3+D4+F#4 B3+E4+G4 C4+E4+G4 C4+D4+A4 B3+D4+G4"
    score.line(1, " ".join(f"{chord} - - {chord} - - {chord} ." for chord in chords.split()), 70)
    roots = ("G2 D2", "C2 G2", "G2 E2", "D2 A1", "E2 B1", "C2 G2", "A1 D2", "G1 D2")
    score.line(2, " ".join("{0} - . {0} {1} - {1} .".format(*pair.split()) for pair in roots), 92)
    score.line(3, "B4 - G4 - | E5 - C5 - | C5 - A4 - | B4 - - .", 76, step=1, beat=16)
    score.drums(KICK, "x..xx..." * 8, 96)
    score.drums(STICK, "..x...x." * 8, 84)
    score.drums(SHAKER, "x" * 62, 66)
    score.save("morning.mid", 32)


def kite() -> None:
    """A whole song, whose tune begins after 16 seconds and its chorus after 48."""
    score = Score("Paper Kite", 120)
    for channel, program, volume, pan in ((0, 4, 92, 44), (1, 48, 70, 84), (2, 33, 108, 64), (3, 65, 88, 64)):
        score.part(channel, program, volume, pan)
    verse = "E4 - E4 G4 - E4 D4 C4 | D4 - - - . . . . | C4 - C4 E4 - D4 C4 A3 | C4 - - - . . . ."
    chorus = """G4 C5 - C5 B4 C5 D5 - | B4 - G4 - . G4 A4 B4 | C5 E5 - E5 D5 C5 A4 - | C5 - - - . . . . |
                G4 C5 - C5 B4 C5 D5 - | G5 - D5 - . D5 E5 D5 | C5 A4 - C5 E5 D5 - B4 | C5 - - - . . . ."""
    answer = "E4 - G4 A4 - G4 E4 G4 | D4 - - B3 D4 - . . | E4 - D4 C4 - A3 C4 D4 | F4 - E4 - . . . ."
    tunes = {"-": "", "V": f"{verse} | {answer}", "C": chorus}
    form = "-VVCCVCC"
    chords = ("G3+C4+E4", "G3+B3+D4", "A3+C4+E4", "A3+C4+F4") * 2
    for number, section in enumerate(form):
        beat = 32 * number
        score.line(3, tunes[section], 96 if section == "C" else 84, beat=beat)
        score.line(0, " ".join(f"{chord} - - {chord} - - {chord} ." for chord in chords), 72, beat=beat)
        score.line(
            2, " ".join(f"{root} - . {root} {root} - . ." for root in ("C2", "G1", "A1", "F1") * 2), 96, beat=beat
        )
        if section == "C":
            score.line(1, " ".join(chords), 70, step=4, beat=beat)
    score.drums(KICK, "x...x..." * 8 * len(form), 104)
    score.drums(SNARE, "." * 64 + "..x...x." * 8 * (len(form) - 1), 88)
    score.save("kite.mid", 32 * len(form))


def waltz() -> None:
    """Four single lines and a loop, which even SMAF/Phrase holds whole."""
    score = Score("Lantern Waltz", 144, beats=3)
    for channel, program, volume, pan in ((0, 73, 104, 64), (1, 46, 88, 40), (2, 46, 88, 88), (3, 32, 110, 64)):
        score.part(channel, program, volume, pan)
    tune = """A4 - C5 - F5 - | E5 - - D5 C5 - | D5 - F5 - Bb5 - | A5 - - - F5 - |
              G5 - - F5 D5 - | C5 - F5 - A5 - | G5 A5 G5 E5 C5 E5 | F5 - - - - ."""
    score.line(0, tune, 92)
    for channel, notes in ((1, "A3 G3 Bb3 A3 Bb3 A3 Bb3 A3"), (2, "C4 C4 D4 C4 D4 C4 E4 F4")):
        score.line(channel, " ".join(f". {name} {name}" for name in notes.split()), 72, step=1)
    score.line(3, "F2 A1 Bb1 F2 G1 A1 C2 F1", 96, step=3)
    score.add(0, mido.MetaMessage("marker", text="loopStart"))
    score.add(24, mido.MetaMessage("marker", text="loopEnd"))
    score.save("waltz.mid", 24)


def rule_breaker() -> None:
    """A fanfare written for a big sound module, which breaks rules on purpose."""
    score = Score("Grand Entrance", 126)
    for channel, program, volume, pan in (
        (0, 56, 116, 64),
        (1, 48, 66, 36),
        (2, 61, 72, 92),
        (3, 33, 108, 64),
        (4, 46, 84, 50),
    ):
        score.part(channel, program, volume, pan)
    score.add(0, mido.Message("program_change", channel=9, program=48))  # An orchestra kit.
    score.controls(0, 0, (91, 70), (101, 0), (100, 0), (6, 36))  # Reverb, and a bend range of three octaves.
    tune = "D5 - A4 D5 F#5 - E5 D5 | G5 - - B4 D5 - G5 - | F#5 - E5 D5 B4 - D5 F#5 | E5 - - - A4 - C#5 E5"
    score.line(0, f"{tune} | G5 - F#5 - E5 - A5 - | D5 - - - - - - -", 100)
    for bar, chord in enumerate(("D A F#", "G D B", "B F# D", "A E C#", "A E G", "D A F#")):
        root, *upper = chord.split()
        score.line(
            3, f"{root}2 - {root}2 - {root}2 {root}2 {upper[0]}2 -" if bar < 5 else "D2 - - - - - - -", 92, beat=4 * bar
        )
        for channel, octaves in ((1, "345"), (2, "34")) if bar < 5 else ((1, "23456"), (2, "345"), (4, "3456")):
            names = "+".join(f"{name}{octave}" for octave in octaves for name in chord.split())
            score.line(channel, names, 62, step=4, beat=4 * bar)  # The last chord has 36 notes.
    for step in range(400):  # A slide into the last note, in far too many steps.
        score.add(20 + step / QUARTER, mido.Message("pitchwheel", channel=0, pitch=step - 399))
    score.note(18, 0.5, 4, 117, 60)  # Above the chip's highest key.
    score.drums(KICK, "x...x..." * 5 + "x", 104, length=0)  # Drums of no length.
    score.drums(SNARE, "..x...xx" * 5, 88, length=0)
    score.drums(CRASH, "x" + "." * 39 + "x", 96, length=0)
    score.drums(87, "." * 36 + "xxxx", 90)  # A drum that only GS and GM2 have.
    score.save("rule-breaker.mid", 25)


if __name__ == "__main__":
    morning()
    kite()
    waltz()
    rule_breaker()
