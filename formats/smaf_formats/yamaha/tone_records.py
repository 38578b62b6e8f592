"""Tone records as bytes (SMAF/MA-3 guideline 2.1.6.3, Tables 3 and 4). Each layout is stated once, for both ways.

FM          FM_HEAD (3 bytes)    OPERATOR (7), two or four times
wavetable   WAVE_HEAD (4)        WAVE_ENVELOPE (5)    WAVE_POINTS (7)
MA-2        _MA2_HEAD (2)        _MA2_OPERATOR (5), two or four times
"""

from types import SimpleNamespace

from smaf_formats.binary.cursor import Cursor
from smaf_formats.errors import EncodeError
from smaf_formats.model.tones import FmVoice, Operator, Voice, WaveVoice

FM_RECORD_BYTES = {2: 17, 4: 31}
"""By the number of operators."""
WAVETABLE_FLAG, FILTER_FLAG = 0b01, 0b10
"""In the flag byte before a record: it is a wavetable voice's; an AL filter stands in front of it."""
FILTER_BYTES = 27
"""What an MA-5 AL voice has in front of its ordinary record."""


class Layout:
    """Bit fields from the top bit of the first byte down, as `name:width`. A field named `-` is zero."""

    def __init__(self, text: str) -> None:
        widths = [(name, int(width)) for name, width in (field.split(":") for field in text.split())]
        shift = sum(width for _, width in widths)
        self.size_bytes = shift // 8
        self.fields: dict[str, tuple[int, int]] = {}
        for name, width in widths:
            shift -= width
            if name != "-":
                self.fields[name] = (shift, (1 << width) - 1)

    def read(self, cursor: Cursor) -> dict[str, int]:
        bits = cursor.uint(self.size_bytes, "a tone")
        return {name: (bits >> shift) & largest for name, (shift, largest) in self.fields.items()}

    def write(self, record: object) -> bytes:
        bits = 0
        for name, (shift, largest) in self.fields.items():
            value = getattr(record, name)
            if not 0 <= value <= largest:
                raise EncodeError(f"a tone's {name} of {value} is outside 0 to {largest}")
            bits |= value << shift
        return bits.to_bytes(self.size_bytes)


_LFO_DEPTHS = "-:1 dam:2 eam:1 -:1 dvb:2 evb:1"
FM_HEAD = Layout("-:1 pitch:7 panpot:5 -:1 bo:2 lfo:2 pe:1 -:2 alg:3")
OPERATOR = Layout(
    f"sr:4 xof:1 reserved:1 sus:1 ksr:1 rr:4 dr:4 ar:4 sl:4 tl:6 ksl:2 {_LFO_DEPTHS} multi:4 -:1 dt:3 ws:5 fb:3"
)
WAVE_HEAD = Layout("fs:16 panpot:5 -:2 pe:1 lfo:2 -:4 mode:2")
WAVE_ENVELOPE = Layout(f"sr:4 xof:1 -:1 sus:1 -:1 rr:4 dr:4 ar:4 sl:4 tl:6 -:2 {_LFO_DEPTHS}")
WAVE_POINTS = Layout("start:16 loop_point:16 end_point:16 rom:1 wave:7")
_MA2_HEAD = Layout("lfo:2 fb:3 alg:3 -:6 bo:2")
_MA1_OPERATOR = Layout("multi:3 evb:1 egt:1 sus:1 rr:4 dr:4 ar:4 sl:4 tl:6 ws:1 fb:3")
_MA1_QUIETER_STEPS = 11
"""Of TL. The MA-5 player has an MA-1 voice 8 dB below an MA-2 voice, and the MA-3 player 9 dB."""
_SUSTAINED_RELEASE = 4
"""The release rate of an MA-2 operator that has its SUS bit set."""
MA2_WAVEFORMS = 8
_MA2_OPERATOR = Layout("multi:4 evb:1 egt:1 sus:1 ksr:1 rr:4 dr:4 ar:4 sl:4 tl:6 ksl:2 dvb:2 dam:2 eam:1 ws:3")


def read_fm(cursor: Cursor, keep_spare_operators: bool = False) -> FmVoice:
    """Some records have room for four operators although their algorithm uses two."""
    head = FM_HEAD.read(cursor)
    spare = keep_spare_operators and cursor.remaining >= 4 * OPERATOR.size_bytes
    count = 4 if head["alg"] >= 2 or spare else 2
    return FmVoice(tuple(Operator(**OPERATOR.read(cursor)) for _ in range(count)), **head)


def read_wave_voice(cursor: Cursor) -> WaveVoice:
    head = WAVE_HEAD.read(cursor)
    return WaveVoice(Operator(**WAVE_ENVELOPE.read(cursor)), **head, **WAVE_POINTS.read(cursor))


def filter_of(cursor: Cursor, flag: int) -> bytes:
    """Of the record at the cursor, which stays where it is."""
    return cursor.peek(FILTER_BYTES) if flag & FILTER_FLAG else b""


def read_flagged(cursor: Cursor, flag: int, keep_spare_operators: bool = False) -> Voice:
    if flag & FILTER_FLAG:
        cursor.take(FILTER_BYTES, "a tone's filter")
    if flag & WAVETABLE_FLAG:
        return read_wave_voice(cursor)
    return read_fm(cursor, keep_spare_operators)


def read_ma2(cursor: Cursor) -> FmVoice:
    """An MA-2 voice, as the MA-3 tone that sounds like it."""
    head = _MA2_HEAD.read(cursor)
    operators = [_ma2_operator(_MA2_OPERATOR.read(cursor)) for _ in range(2 if head["alg"] < 2 else 4)]
    operators[0] = operators[0]._replace(fb=head.pop("fb"))
    return FmVoice(tuple(operators), **head)


def read_ma1(cursor: Cursor) -> FmVoice:
    """An MA-1 voice, as the MA-3 tone that sounds as it does on Yamaha's players."""
    octave = cursor.byte() & 3
    modulator, carrier = (_ma1_operator(_MA1_OPERATOR.read(cursor)) for _ in range(2))
    return FmVoice((modulator, carrier._replace(fb=0, tl=min(63, carrier.tl + _MA1_QUIETER_STEPS))), bo=octave)


def _ma1_operator(fields: dict[str, int]) -> Operator:
    """Its rates count from a slower start than a later chip's."""

    def slower(name: str, steps: int) -> int:
        rate = fields.pop(name)
        return max(1, rate - steps) if rate else 0

    attack, decay, fall = slower("ar", 4), slower("dr", 1), slower("rr", 1)
    holds, sustains = fields.pop("egt"), fields.pop("sus")
    if holds:
        return Operator(**fields, ar=attack, dr=decay, sr=0, rr=5 if sustains else fall, sus=0)
    return Operator(**fields, ar=attack, dr=decay, sr=fall, rr=fall if sustains else 8, sus=0)


def _ma2_operator(fields: dict[str, int]) -> Operator:
    """One rate serves for the release and, unless the operator holds its level, for the sustain."""
    holds, sustains, rate = (fields.pop(name) for name in ("egt", "sus", "rr"))
    return Operator(**fields, sr=0 if holds else rate, rr=_SUSTAINED_RELEASE if sustains else rate, sus=0)


def write_ma2(voice: FmVoice) -> bytes:
    """What the record has no place for is lost."""
    operators = voice.operators[: voice.operator_count]
    record = _MA2_HEAD.write(SimpleNamespace(**voice._asdict(), fb=operators[0].fb))
    for op in operators:
        sustains = op.sr not in (0, op.rr) and op.rr == _SUSTAINED_RELEASE
        envelope = {"egt": int(not op.sr), "rr": op.sr or op.rr, "sus": int(sustains), "ws": op.ws % MA2_WAVEFORMS}
        record += _MA2_OPERATOR.write(SimpleNamespace(**op._asdict() | envelope))
    return record


def write_voice(voice: Voice) -> bytes:
    if isinstance(voice, WaveVoice):
        return WAVE_HEAD.write(voice) + WAVE_ENVELOPE.write(voice.envelope) + WAVE_POINTS.write(voice)
    return FM_HEAD.write(voice) + b"".join(map(OPERATOR.write, voice.operators))
