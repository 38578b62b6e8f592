"""Two-operator drums, for a chip that has no samples. They stand in for the built-in drums that play one."""

from smaf_formats.model.tones import CARRIERS, FmVoice, Operator, Tone, two_operator_form


def _drum(pitch: int, modulator: Operator, fall: int, tl: int = 0, multi: int = 1, ws: int = 0) -> FmVoice:
    carrier = Operator(multi=multi, tl=tl, ws=ws, dr=fall, sl=15, sr=fall, rr=fall, xof=1, evb=0)
    return FmVoice((modulator._replace(xof=1, evb=0), carrier), pitch=pitch)


_CLICK = Operator(multi=2, tl=14, fb=5, dr=10, sl=15, sr=10, rr=10)
_NOISE = Operator(multi=15, tl=0, fb=7, rr=1)
_WIRES = Operator(multi=3, tl=0, fb=7, dr=7, sl=15, sr=7, rr=7)
"""Full feedback turns it into noise, which a snare has beside the tone of its skin."""
_METAL = Operator(multi=7, tl=6, fb=6, rr=1)

FM_DRUMS = {
    **{key: _drum(pitch, _CLICK, 7) for key, pitch in ((33, 35), (35, 33), (36, 36))},
    **{key: _drum(pitch, _WIRES, 8)._replace(alg=1) for key, pitch in ((31, 53), (38, 55), (40, 58))},
    **{key: _drum(pitch, _CLICK, 6) for key, pitch in ((41, 41), (43, 44), (45, 47), (47, 50), (48, 53), (50, 56))},
    **{key: _drum(96, _NOISE, fall, tl=11, multi=4) for key, fall in ((42, 8), (44, 8), (46, 6))},
    **{key: _drum(pitch, _NOISE, 4, tl=9, multi=3) for key, pitch in ((49, 90), (52, 84), (55, 96), (57, 93))},
    **{key: _drum(pitch, _METAL, 5, tl=13, multi=5) for key, pitch in ((51, 84), (59, 86))},
}


_ROOM_TL = 8
"""6 dB. A chip plays samples louder than any FM voice can be, so the other voices step back for these drums."""


def beside_fm_drums(tone: Tone, steps_back: bool) -> Tone:
    """A built-in voice for a song that has some of `FM_DRUMS`."""
    if tone.patch.drum and tone.key in FM_DRUMS:
        return tone._replace(voice=FM_DRUMS[tone.key], two_operator=None)
    if not steps_back:
        return tone._replace(voice=two_operator_form(tone), two_operator=None)
    voice = two_operator_form(tone)
    assert isinstance(voice, FmVoice)
    operators = (
        op._replace(tl=min(63, op.tl + _ROOM_TL)) if index in CARRIERS[voice.alg] else op
        for index, op in enumerate(voice.operators)
    )
    return tone._replace(voice=voice._replace(operators=tuple(operators)), two_operator=None)
