"""Arbitrary songs, crowded into little time and few keys so that the rules have much to do."""

from dataclasses import replace

from hypothesis import strategies as st

from smaf_formats.model.events import GLOBAL, Control, Ctl, Mark, Note, Patch, Span
from smaf_formats.model.song import Metadata
from smaf_formats.model.timeline import Tempo, Timeline
from smaf_formats.model.tones import Bank, Operator, Tone, WaveVoice
from support import FOUR_OPERATORS, TWO_OPERATORS, USER, sine_wave, song


def control(tick, channel, kind, value, stream=0):
    return Control(tick, channel, kind, value, stream)


ticks = st.one_of(st.integers(0, 12), st.integers(0, 8).map(lambda n: 120 * n), st.integers(0, 2000))
channels = st.sampled_from([0, 0, 1, 2, 5, 9, 15])
seven_bits = st.one_of(st.sampled_from([0, 1, 64, 127]), st.integers(0, 127))
patches = st.one_of(
    st.integers(0, 127).map(Patch),
    st.sampled_from([Patch(0, True), Patch(25, True, 127), Patch(3, False, 8, 1), USER, Patch(124, False, 121, 6)]),
)
keys = st.one_of(st.sampled_from([0, 36, 42, 46, 60]), st.integers(0, 127))
notes = st.builds(Note, ticks, ticks, channels, keys, st.integers(1, 127), patches)
chords = st.builds(lambda first, size: [first._replace(key=40 + n) for n in range(size)], notes, st.integers(0, 40))
controls = st.one_of(
    st.builds(control, ticks, channels, st.sampled_from([1, 7, 10, 11, 64, 64, 65, 66, 71, 91, 120, 123]), seven_bits),
    st.builds(control, ticks, channels, st.just(Ctl.BEND), st.integers(0, 16383)),
    st.builds(control, ticks, channels, st.just(Ctl.BEND_RANGE), st.sampled_from([0, 50, 200, 1200, 2400, 3600])),
    st.builds(control, ticks, channels, st.just(Ctl.MONO), st.integers(0, 1)),
    st.builds(control, ticks, channels, st.sampled_from([Ctl.FINE_TUNING, Ctl.COARSE_TUNING]), st.integers(-50, 50)),
    st.builds(control, ticks, st.just(GLOBAL), st.sampled_from([Ctl.MASTER_VOLUME, Ctl.USER_EVENT]), seven_bits),
    st.builds(control, ticks, st.just(GLOBAL), st.just(Ctl.WAVE_PAN), seven_bits, st.integers(0, 2)),
)
marks = st.builds(Mark, ticks, st.sampled_from(["Q00", "Q0F", "START", "STOP", "PA", "PS", "PZ"]))
timelines = st.builds(
    Timeline.build,
    st.sampled_from([24, 96, 256, 480, 960]),
    st.lists(st.builds(Tempo, ticks, st.integers(150_000, 900_000)), max_size=3),
)
banks = st.sampled_from(
    [
        Bank(),
        Bank((Tone(USER, 0, TWO_OPERATORS),)),
        Bank((Tone(USER, 0, FOUR_OPERATORS),)),
        Bank((Tone(USER, 0, WaveVoice(Operator(), end_point=700, loop_point=700)),), (sine_wave(0, 130, 100),)),
    ]
)
streams = st.sampled_from([(), (), (sine_wave(1, length_ms=100),), (sine_wave(1, length_ms=10, rate_hz=30000),)])


@st.composite
def songs(draw):
    played = draw(st.lists(notes, min_size=1, max_size=25)) + draw(chords)
    events = [*played, *draw(st.lists(controls, max_size=25))]
    marked = sorted(draw(st.lists(marks, max_size=3)))
    timeline = draw(timelines)
    end = max([event.end for event in played] + [event.tick for event in (*events, *marked, *timeline.tempos)])
    made = song(*events, timeline=timeline, marks=tuple(marked), end=end + draw(st.sampled_from([0, 100])))
    start, stop = sorted(draw(st.tuples(ticks, ticks)))
    if draw(st.integers(0, 3)) == 3 and any(start <= event.tick < min(stop, made.end) for event in played):
        made = replace(made, loop=Span(start, min(stop, made.end)))
    return replace(made, bank=draw(banks), streams=draw(streams), metadata=Metadata(draw(st.text(max_size=8))))
