import pytest

from smaf_formats.model.events import Ctl
from smaf_formats.model.song import ChannelStatus
from support import control, drum, fitted, found, note, severities, song, values


def test_unsupported_events_are_dropped():
    assert not found("unsupported-event", song(note(), control(0, Ctl.EXPRESSION, 5), control(0, Ctl.DAMPER, 127)))
    source = song(
        note(), control(0, Ctl.REVERB, 5), control(0, Ctl.CHANNEL_PRESSURE, 5), control(0, Ctl.PORTAMENTO, 127)
    )
    assert sorted(severities(found("unsupported-event", source))) == ["note", "note", "warning"]
    assert {event.kind for event in fitted(source).song.controls} == {Ctl.MASTER_VOLUME}


def test_what_a_target_cannot_express_is_said():
    source = song(note(), status=(ChannelStatus(led=True),) * 16)
    assert "no LED" in found("unsupported-event", source, "phrase")[0].message


def test_tuning_is_folded_into_keys_and_bends():
    source = song(
        control(0, Ctl.COARSE_TUNING, 2),
        control(0, Ctl.COARSE_TUNING, 5, -1),
        control(0, Ctl.FINE_TUNING, 50),
        note(),
        drum(),
    )
    ready = fitted(source).song
    assert ([event.key for event in ready.notes], values(ready, Ctl.BEND)) == ([67, 36], [(0, 10240)])


def test_sostenuto_holds_only_the_notes_that_were_down():
    source = song(
        note(0, 200), control(100, Ctl.SOSTENUTO, 127), note(120, 80, 64), control(800, Ctl.SOSTENUTO, 0), end=800
    )
    assert [event.end for event in fitted(source).song.notes] == [200, 50]


def test_the_damper_becomes_gates_for_mld():
    events = (control(0, Ctl.DAMPER, 127), note(0, 10), note(20, 10, 64), note(40, 10), control(96, Ctl.DAMPER, 0))
    assert [event.end for event in fitted(song(*events, quarter=48, end=96), "mld").song.notes] == [39, 96, 96]


@pytest.mark.parametrize(("lift_ms", "is_folded"), [(39, True), (40, False)])
def test_a_quick_pedal_change_becomes_gates_on_the_ma3(lift_ms, is_folded):
    pedal = [control(0, Ctl.DAMPER, 127), control(600, Ctl.DAMPER, 0), control(600 + lift_ms, Ctl.DAMPER, 127)]
    assert fitted(song(note(), *pedal, end=900)).song.notes[0].end == (150 if is_folded else 100)


def bent(range_cents, *bends):
    return song(
        note(),
        control(0, Ctl.BEND_RANGE, range_cents),
        *(control(100 * step, Ctl.BEND, bend) for step, bend in enumerate(bends)),
    )


def test_bend_range():
    assert not found("bend-range", bent(2400, 0))
    assert [(f.severity, f.audible) for f in found("bend-range", bent(2500, 9000))] == [("warning", False)]
    ready = fitted(bent(4800, 10240, 0)).song
    assert (values(ready, Ctl.BEND_RANGE), values(ready, Ctl.BEND)) == ([(0, 2400)], [(0, 12288), (25, 0)])
    assert found("bend-range", bent(4800, 10240, 0))[0].audible
    assert values(fitted(bent(50, 0)).song, Ctl.BEND) == [(0, 4096)]


def test_bend_range_of_a_phrase_and_resolution_of_mld():
    assert not found("bend-range", bent(200, 0), "phrase")
    assert values(fitted(bent(1200, 8875), "phrase").song, Ctl.BEND) == [(0, 12288)]
    assert not found("bend-range", bent(200, 8300), "mld")
    assert severities(found("bend-range", bent(1200, 8300), "mld")) == ["note"]


@pytest.mark.parametrize(
    ("to", "number", "kept"),
    [("ma3", 15, True), ("ma3", 16, False), ("phrase", 15, True), ("mld", 0, False), ("ma3-smf", 0, False)],
)
def test_user_event(to, number, kept):
    source = song(note(), control(0, Ctl.USER_EVENT, number))
    assert severities(found("user-event", source, to)) == ["warning"] * (not kept)
    assert len(values(fitted(source, to).song, Ctl.USER_EVENT)) == kept


def test_redundant_event():
    assert not found("redundant-event", song(note(), control(0, Ctl.PAN, 64), control(100, Ctl.PAN, 65)))
    source = song(
        note(),
        control(0, Ctl.VOLUME, 100),
        control(0, Ctl.PAN, 1),
        control(1, Ctl.PAN, 2),
        control(99, Ctl.PAN, 2),
        control(0, Ctl.PAN, 9, 5),
    )
    assert found("redundant-event", source)[0].count == 4
    assert [(event.kind, event.value) for event in fitted(source).song.controls[1:]] == [(Ctl.PAN, 2)]


def test_volume_before_note():
    def source(tick, value=20, *more):
        return song(control(tick, Ctl.VOLUME, value), note(1000), *more)  # In MLD a tick is then 5 ms.

    assert not found("volume-before-note", source(975), "mld")
    assert not found("volume-before-note", source(1000, 70), "mld")
    assert found("volume-before-note", source(980), "mld")[0].fix == "moved earlier"
    assert values(fitted(source(1000), "mld").song, Ctl.VOLUME) == [(195, 20)]
    assert found("volume-before-note", source(1000, 20, note(0, 990, 64)), "mld")[0].fix is None


def test_damper_timing():
    def source(tick):
        return song(note(0, 400), control(tick, Ctl.DAMPER, 127), control(900, Ctl.DAMPER, 0), end=900)

    assert not found("damper-timing", source(390), "mld")
    assert severities(found("damper-timing", source(391), "mld")) == ["note"]
    assert [fitted(source(tick), "mld").song.notes[0].end for tick in (399, 400)] == [180, 80]


def test_duplicate_pan():
    assert not found("duplicate-pan", song(note(), control(0, Ctl.PAN, 10), control(1, Ctl.PAN, 20)), "mld")
    source = song(note(), control(0, Ctl.PAN, 10), control(0, Ctl.PAN, 20))
    assert severities(found("duplicate-pan", source, "mld")) == ["note"]
    assert values(fitted(source, "mld").song, Ctl.PAN) == [(0, 20)]


@pytest.mark.parametrize("kind", [Ctl.ALL_NOTES_OFF, Ctl.ALL_SOUND_OFF])
@pytest.mark.parametrize("to", ["mld", "phrase", "ma3-smf", "midi"])
def test_silencing_is_folded_into_the_gates_of_its_channel(to, kind):
    ready = fitted(song(note(0, 1000), note(0, 1000, 64, 1), control(400, kind, 0)), to).song
    assert {event.key: ready.timeline.ms(event.end) for event in ready.notes} == {60: 400, 64: 1000}


def test_a_phrases_fade_reaches_every_channel():
    notes = (note(0, 1000, 60 + channel, channel, velocity=127) for channel in range(3))
    ready = fitted(song(*notes, control(500, Ctl.MASTER_VOLUME, 64)), "phrase").song
    halved = {
        event.channel for event in ready.controls if (event.tick, event.kind, event.value) == (25, Ctl.VOLUME, 64)
    }
    assert halved == {0, 1, 2}
