import pickle
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from smaf_formats.model.timeline import Meter, Tempo, Timeline

tempos = st.lists(st.builds(Tempo, st.integers(0, 5000), st.integers(1000, 2**24 - 1)), max_size=8)


@given(st.integers(1, 960), tempos, st.integers(0, 6000))
def test_time_is_the_exact_sum_rounded_once(quarter, changes, tick):
    timeline = Timeline.build(quarter, changes)
    edges = [*(tempo.tick for tempo in timeline.tempos[1:]), tick]
    exact = sum(
        Fraction(max(0, min(edge, tick) - tempo.tick) * tempo.quarter_us, quarter)
        for tempo, edge in zip(timeline.tempos, edges, strict=True)
    )
    assert abs(timeline.counter(4000)(tick) - exact / 4000) <= Fraction(1, 2)
    assert timeline.tick_at(timeline.ms(tick)) == tick


def test_a_whole_bpm_does_not_drift_in_an_hour():
    assert Timeline.build(48, [Tempo(0, Fraction(60_000_000, 113))]).us(48 * 113 * 60) == 3_600_000_000


def test_bars_follow_the_metre():
    timeline = Timeline.build(96, meters=[Meter(768, 6, 8)])
    assert timeline.bar_beat_tick(0) == (1, 1, 0)
    assert timeline.bar_beat_tick(767) == (2, 4, 95)
    assert timeline.bar_beat_tick(768 + 288 + 50) == (4, 2, 2)
    assert timeline.bar_tick(4) == 768 + 288


def test_a_timeline_that_has_been_used_can_be_pickled():
    timeline = Timeline.clock(4)
    assert timeline.ms(5) == 20
    assert pickle.loads(pickle.dumps(timeline)) == timeline
