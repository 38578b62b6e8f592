"""The built-in instruments: names, recommended ranges and drum behaviour (MA-3 SMF specification 3.4.4 and 4)."""

from smaf_formats.model.events import Note, Patch

_PROGRAMS = """
Grand Piano 21 108, Bright Piano 21 108, Electric Grand 21 108, Honky-tonk Piano 21 108,
Electric Piano 1 28 103, Electric Piano 2 28 103, Harpsichord 41 89, Clavinet 36 96,
Celesta 60 108, Glockenspiel 72 108, Music Box 60 84, Vibraphone 53 89,
Marimba 48 84, Xylophone 65 96, Tubular Bells 60 77, Dulcimer 60 84,
Drawbar Organ 36 96, Percussive Organ 36 96, Rock Organ 36 96, Church Organ 21 108,
Reed Organ 36 96, Accordion 53 89, Harmonica 60 84, Tango Accordion 53 89,
Nylon Guitar 40 84, Steel Guitar 40 84, Jazz Guitar 40 86, Clean Guitar 40 86,
Muted Guitar 40 86, Overdriven Guitar 40 86, Distortion Guitar 40 86, Guitar Harmonics 40 86,
Acoustic Bass 28 55, Fingered Bass 28 55, Picked Bass 28 55, Fretless Bass 28 55,
Slap Bass 1 28 55, Slap Bass 2 28 55, Synth Bass 1 28 55, Synth Bass 2 28 55,
Violin 55 96, Viola 48 84, Cello 36 72, Contrabass 28 55,
Tremolo Strings 28 96, Pizzicato Strings 28 96, Harp 23 103, Timpani 36 57,
Strings 1 28 96, Strings 2 28 96, Synth Strings 1 36 96, Synth Strings 2 36 96,
Choir Aahs 48 79, Voice Oohs 48 79, Synth Voice 48 84, Orchestra Hit 48 72,
Trumpet 58 94, Trombone 34 75, Tuba 29 55, Muted Trumpet 58 82,
French Horn 41 77, Brass Section 36 96, Synth Brass 1 36 96, Synth Brass 2 36 96,
Soprano Sax 54 87, Alto Sax 49 80, Tenor Sax 42 75, Baritone Sax 37 68,
Oboe 58 91, English Horn 52 81, Bassoon 34 72, Clarinet 50 91,
Piccolo 74 108, Flute 60 96, Recorder 60 96, Pan Flute 60 96,
Blown Bottle 60 96, Shakuhachi 55 84, Whistle 60 96, Ocarina 60 84,
Square Lead 21 108, Sawtooth Lead 21 108, Calliope Lead 36 96, Chiff Lead 36 96,
Charang Lead 36 96, Voice Lead 36 96, Fifths Lead 36 96, Bass and Lead 21 108,
New Age Pad 36 96, Warm Pad 36 96, Polysynth Pad 36 96, Choir Pad 36 96,
Bowed Pad 36 96, Metallic Pad 36 96, Halo Pad 36 96, Sweep Pad 36 96,
Rain 36 96, Soundtrack 36 96, Crystal 36 96, Atmosphere 36 96,
Brightness 36 96, Goblins 36 96, Echoes 36 96, Sci-fi 36 96,
Sitar 48 77, Banjo 48 84, Shamisen 50 79, Koto 55 84,
Kalimba 48 79, Bagpipe 36 77, Fiddle 55 96, Shanai 48 72,
Tinkle Bell 72 84, Agogo 60 72, Steel Drums 52 76, Woodblock 60 72,
Taiko Drum 60 72, Melodic Tom 60 72, Synth Drum 60 72, Reverse Cymbal 60 72,
Guitar Fret Noise 60 72, Breath Noise 60 72, Seashore 60 72, Bird Tweet 60 72,
Telephone Ring 60 72, Helicopter 60 72, Applause 60 72, Gunshot 60 72
"""
_DRUMS = """
Sequencer Click, Brush Tap, Brush Swirl, Brush Slap, Brush Tap Swirl, Snare Roll, Castanet, Soft Snare, Sticks,
Soft Bass Drum, Open Rim Shot, Acoustic Bass Drum, Bass Drum, Side Stick, Snare, Hand Clap, Tight Snare, Low Floor Tom,
Closed Hi-hat, High Floor Tom, Pedal Hi-hat, Low Tom, Open Hi-hat, Low Mid Tom, High Mid Tom, Crash Cymbal 1, High Tom,
Ride Cymbal 1, Chinese Cymbal, Ride Bell, Tambourine, Splash Cymbal, Cowbell, Crash Cymbal 2, Vibraslap, Ride Cymbal 2,
High Bongo, Low Bongo, Muted High Conga, Open High Conga, Low Conga, High Timbale, Low Timbale, High Agogo, Low Agogo,
Cabasa, Maracas, Short Whistle, Long Whistle, Short Guiro, Long Guiro, Claves, High Wood Block, Low Wood Block,
Muted Cuica, Open Cuica, Muted Triangle, Open Triangle, Shaker, Jingle Bells, Bell Tree
"""
_ROWS = [row.strip().rsplit(" ", 2) for row in _PROGRAMS.split(",")]
PROGRAM_NAMES = tuple(name for name, _, _ in _ROWS)
PROGRAM_RANGES = tuple(range(int(low), int(high) + 1) for _, low, high in _ROWS)
DRUM_NAMES = dict(enumerate((name.strip() for name in _DRUMS.split(",")), start=24))

WAVETABLE_DRUMS = frozenset({31, 33, 35, 36, 38, *range(40, 53), 55, 57, 59})
"""The built-in drums that take a wavetable voice; the rest take an FM voice (MA-5 authoring guideline 8.2)."""
HELD_DRUMS = frozenset({24, 25, 26, 28, 29, 34, 37, 39, 58, *range(69, 81), 83, 84})
"""Drums that obey key-off on Yamaha's MA-3 player. On its MA-5 player only 26, 28, 29, 71 and 72 do."""
SUSTAINED_DRUMS = frozenset({26, 28, 29, 71, 72, 74})
"""Those among them that are meant to last as long as their note, such as a roll or a whistle."""
EXCLUSIVE_GROUPS = {42: 1, 44: 1, 46: 1, 71: 2, 72: 2, 73: 3, 74: 3, 78: 4, 79: 4, 80: 5, 81: 5}
"""A drum gives a key-off to the others of its group."""

EFFECT_SCALING = {
    115: (66, 50),
    116: (45, 50),
    117: (61, 50),
    118: (69, 50),
    119: (69, 50),
    122: (69, 20),
    123: (69, 5),
    124: (69, 10),
    125: (69, 10),
    126: (69, 5),
    127: (69, 20),
}
"""Per program: the pitch that key 69 gives, and the cents from one key to the next."""

FADING_PROGRAMS = frozenset(
    {*range(16), *range(24, 29), *range(31, 38), 45, 46, 47, *range(104, 109), *range(112, 119)}
)
"""Struck and plucked instruments, which die away while their key is held."""
BASS_PROGRAMS = frozenset({*range(32, 40), 43, 58})

VIBRATOR = Patch(0x7C, False, 0x79, 0x06)
"""SP-MIDI's vibrator, which makes no sound."""


def instrument_name(patch: Patch) -> str:
    return "Drums" if patch.drum else PROGRAM_NAMES[patch.program & 127]


def key_name(key: int) -> str:
    """With middle C (60) as C4."""
    return f"{'C C# D D# E F F# G G# A A# B'.split()[key % 12]}{key // 12 - 1}"  # noqa: SIM905


def note_name(note: Note) -> str:
    if not note.patch.drum:
        return f"key {note.key} ({key_name(note.key)})"
    name = DRUM_NAMES.get(note.drum_key)
    return f"drum key {note.drum_key}" + (f" ({name})" if name else "")
