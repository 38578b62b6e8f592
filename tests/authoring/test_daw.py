"""A ringtone for a sequencer: its SoundFont, the nearest programs, its tempo, and its stems."""

import io
import json
import random
import subprocess
import zipfile
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from benchmarks.daw import in_fluidsynth, share_on_the_grid
from benchmarks.sound_measures import gap_and_distance_db
from smaf_author import convert, inspect, load, render
from smaf_formats.audio.looping import looped
from smaf_formats.audio.pitch import key_of
from smaf_formats.model.events import BUILT_IN_KIT, MELODY_BANK, Ctl, Patch
from smaf_formats.model.timeline import Meter, Tempo, Timeline
from smaf_formats.model.tones import Bank, FmVoice, Operator, Tone
from studio_use import SONG, about
from support import RATE, control, drum, level_db, needs, note, pitch_hz, sine_wave, song

OWN = Patch(73, False, MELODY_BANK, 1)


def own_voice(*events, multi=1, bo=1, tl=0, **fields):
    voice = FmVoice((Operator(multi=multi, tl=40), Operator(multi=multi, tl=tl, rr=6)), bo=bo)
    return convert(song(*events, bank=Bank((Tone(OWN, 0, voice, "Mine"),)), **fields), volume=100).data


@needs("fluidsynth")
@pytest.mark.parametrize("to", ["ma2", "ma3", "ma5", "phrase", "mld"])
def test_with_its_font_a_ringtone_sounds_like_itself(to):
    ringtone = convert(SONG, to=to, embed_voices=True, end=8).data
    exported = convert(ringtone, to="midi", soundfont=True)
    assert gap_and_distance_db(in_fluidsynth(exported.data, exported.soundfont), render(ringtone))[1] < 2
    assert not [finding for finding in exported.findings if finding.audible]


@needs("fluidsynth")
def test_a_held_note_loops_and_a_stream_and_a_pan_are_kept():
    events = [control(0, Ctl.PAN, 0), note(100, 6000, 69, patch=OWN), drum(8000, 500, key=0)]
    ringtone = own_voice(*events, streams=(sine_wave(),), end=9000)
    exported = convert(ringtone, to="midi", soundfont=True)
    ours, theirs = render(ringtone), in_fluidsynth(exported.data, exported.soundfont)
    gaps_db = [level_db(theirs, ms, ms + 200) - level_db(ours, ms, ms + 200) for ms in (300, 3000, 5800, 6150, 8100)]
    assert np.ptp(gaps_db) < 2
    assert theirs[: 6 * RATE, 1].std() < theirs[: 6 * RATE, 0].std() / 30
    assert [pitch_hz(theirs, 5000, 5500), pitch_hz(theirs, 8050, 8400)] == pytest.approx([440, 500], abs=1.5)
    assert [track.name for track in mido.MidiFile(file=io.BytesIO(exported.data)).tracks[1:]] == ["Flute", "Recordings"]


@needs("fluidsynth")
def test_a_ringtone_that_is_only_a_recording_has_a_font_and_a_stem(cli):
    convert(song(drum(0, 500, key=0), streams=(sine_wave(),)), "a.mmf")
    exported = convert("a.mmf", to="midi", soundfont=True)
    assert pitch_hz(in_fluidsynth(exported.data, exported.soundfont), 50, 400) == pytest.approx(500, abs=1.5)
    assert " Recordings.wav" in cli("preview", "a.mmf", "--stems")[1]


@needs("timidity")
def test_timidity_plays_the_fonts(cli):
    convert(SONG, "a.mmf", embed_voices=True, end=4)
    assert "Wrote a.sf2" in cli("a.mmf", "--to", "midi", "--soundfont")[1]
    assert cli("voices", "export", "a.mmf", "-o", "voices.sf2")[0] == 0
    for font, midi in (("a.sf2", "a.mid"), ("voices.sf2", SONG)):
        Path("a.cfg").write_text(f"soundfont {font}\n")
        subprocess.run(["timidity", "-c", "a.cfg", "-Ow", "-o", "a.wav", midi], capture_output=True, check=True)
        assert level_db(soundfile.read("a.wav")[0]) > -45


def test_a_font_is_for_midi_and_needs_a_name(cli):
    assert "--soundfont" in cli(SONG, "--soundfont", "-o", "a.mmf")[2]
    assert "several files" in cli(SONG, "--soundfont", "--to", "midi", "-o", "-")[2]


@pytest.mark.parametrize(("multi", "bo", "semitones"), [(1, 1, 0), (2, 1, 12), (0, 2, -24), (4, 2, 12), (3, 1, 19)])
def test_without_a_font_a_voice_keeps_its_pitch(multi, bo, semitones):
    exported = load(convert(own_voice(note(0, 800, 66, patch=OWN), multi=multi, bo=bo), to="midi").data)
    assert exported.notes[0].key == 66 + semitones


def test_without_a_font_a_voice_keeps_its_level_and_a_stream_is_no_drum():
    def exported(tl):
        events = [
            note(0, 800, 72, patch=OWN),
            note(1000, 800, 72, 1, program=73),
            drum(2000, key=0, patch=BUILT_IN_KIT),
        ]
        return convert(own_voice(*events, tl=tl, streams=(sine_wave(),)), to="midi")

    loud, soft = exported(4), exported(20)
    over_db = [40 * np.log10(each.song.notes[0].velocity / each.song.notes[1].velocity) for each in (loud, soft)]
    assert over_db[0] - over_db[1] == pytest.approx(12, abs=1)
    assert (len(load(loud.data).notes), loud.kept_notes, loud.dropped_notes) == (2, 2, 1)


@pytest.mark.parametrize(("bpm", "beats", "lead_ms"), [(97, 4, 0), (133, 4, 330), (152, 3, 70), (104, 4, 1500)])
def test_the_tempo_and_the_bars_are_found_and_no_note_moves(cli, bpm, beats, lead_ms):
    events = [note(480 * beats * bar, 470 * beats, 40 + bar % 3, 1, program=33) for bar in range(16)]
    events += [
        note(240 * index, 200 + 200 * (index % 2 == 0), 60 + index * 5 % 12)
        for index in range(32 * beats)
        if index % 2 == 0 or index % 3
    ]
    source = song(*events, timeline=Timeline(480, (Tempo(0, 60_000_000 // bpm),), (Meter(0, beats, 4),)))
    timed = song(
        *(
            each._replace(
                tick=lead_ms + round(source.timeline.ms(each.tick)), length=round(source.timeline.ms(each.length))
            )
            for each in source.notes
        )
    )
    ringtone = load(convert(timed, "a.mmf").data)
    back = load(convert(ringtone, to="midi").data)
    assert (json.loads(cli("inspect", "a.mmf", "--json")[1])["tempo_bpm"], share_on_the_grid(back)) == (
        pytest.approx(bpm, abs=0.1),
        1,
    )
    before, after = ([each.timeline.ms(n.tick) for n in each.notes] for each in (ringtone, back))
    assert after == pytest.approx(before, abs=1)
    bar_ms = beats * 60_000 / bpm
    start_ms = convert("a.mmf", start="bar5").excerpt_ms[0]
    assert min(abs(start_ms - lead_ms - bars * bar_ms) for bars in (3, 4)) < 5


def test_without_a_pulse_the_tempo_stays_120():
    chance = random.Random(1)
    ringtone = convert(song(*(note(chance.randrange(30_000), 200, 60 + index % 12) for index in range(90)))).data
    exported = convert(ringtone, to="midi")
    assert (inspect(ringtone)["tempo_bpm"], exported.song.timeline.tempos[0].bpm) == (None, 120)
    assert "no steady pulse" in exported.remarks[0]


@pytest.mark.parametrize("flags", [[], ["--ringtone", "--rate", "44100"], ["--to", "ma2"]])
def test_the_stems_sum_to_the_mix(cli, flags):
    assert [cli("preview", SONG, *flags, "-o", "a.wav", *more)[0] for more in ([], ["--stems"])] == [0, 0]
    mix, stems = soundfile.read("a.wav")[0], [soundfile.read(path)[0] for path in Path().glob("a.*.wav")]
    assert len(stems) > 1 and all(stem.std() > 1e-4 for stem in stems)
    assert level_db(sum(stems) - mix) < level_db(mix) - 60


@pytest.mark.parametrize("kind", ["soundfont", "stems"])
def test_the_studios_downloads_are_the_commands(cli, kind):
    convert(SONG, "a.mid", end=4)
    made = about("a.mid", "download", kind=kind)["value"]
    for line in made["command"].splitlines():
        assert cli(*line.split()[1:])[0] == 0
    archive = zipfile.ZipFile(io.BytesIO(made["files"][0]["data"]))
    assert len(archive.namelist()) > 1
    assert all(archive.read(name) == Path(name).read_bytes() for name in archive.namelist())


@pytest.mark.parametrize("key", [28, 45.3, 69, 96.5])
@pytest.mark.parametrize("partials", [(1,), (0.2, 1, 0.6, 0.4), (0, 1, 1, 1)])
def test_the_pitch_of_a_sound(key, partials):
    phases = 2 * np.pi * 440 * 2 ** ((key - 69) / 12) * np.arange(22_050) / 44_100
    sound = sum(level * np.sin(phases * number) for number, level in enumerate(partials, start=1))
    assert key_of(sound, 44_100) == pytest.approx(key, abs=0.03)
    assert key_of(np.random.default_rng(1).normal(size=9000), 44_100) is None


def test_a_loop_neither_clicks_nor_pumps():
    seconds = np.arange(8000) / 8000
    sound, start, fall_db = looped(
        (np.sin(2 * np.pi * 443.3 * seconds) * 10 ** (-seconds / 2)).astype(np.float32), 8000, 2000
    )
    played = np.tile(sound[start:], 3)
    assert fall_db == pytest.approx(10, abs=0.3)
    assert np.abs(np.diff(played, 2)).max() < 0.13 * np.abs(played).max()  # A sine of that pitch has 0.12.
    assert np.ptp(np.abs(played[: len(played) // 100 * 100]).reshape(-1, 100).max(axis=1)) < 0.03 * played.max()
