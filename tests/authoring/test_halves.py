"""Two players side by side give what one gives, bit for bit."""

import random
import threading

import numpy as np
import pytest

from smaf_author.request.progress import SILENT, Progress
from smaf_author.sound import halves
from smaf_formats.model.events import Ctl
from smaf_formats.targets.table import MA3
from smaf_synth.performance import perform
from smaf_synth.player import Player
from support import control, drum, note, sine_wave, song

LENGTH_MS = 20_000
SPOTS = 999
VALUES = {
    Ctl.VOLUME: 128,
    Ctl.PAN: 128,
    Ctl.MODULATION: 128,
    Ctl.DAMPER: 128,
    Ctl.MONO: 2,
    Ctl.BEND: 16384,
    Ctl.ALL_SOUND_OFF: 1,
}


def busy_song(seed, *more):
    """With stolen voices, slurs, hi-hats that cut each other off, and a stream."""
    pick = random.Random(seed).randrange
    events = [
        note(pick(LENGTH_MS), pick(1, 1500), pick(30, 100), pick(4), program=8 * pick(16) + seed % 8)
        for _ in range(300)
    ]
    events += [drum(pick(LENGTH_MS), pick(1, 900), pick(35, 52)) for _ in range(200)]
    events += [drum(tick, 3000, key=0) for tick in (2000, 10_000, 15_000)]
    events += [control(pick(LENGTH_MS), kind, pick(top), pick(4)) for kind, top in VALUES.items() for _ in range(30)]
    whole = song(*events, *more, streams=(sine_wave(length_ms=2500),), end=LENGTH_MS, mode="fm16")
    return perform(whole, MA3)


def in_halves(performance):
    """The player, the sound, and the number of threads that made it."""
    blocks, threads = {}, set()

    def take(block, end_ms):
        assert blocks.setdefault(end_ms, block) is block
        threads.add(threading.get_ident())

    player = halves.played(performance, SPOTS, take, SILENT)
    return player, np.concatenate([blocks[end_ms] for end_ms in sorted(blocks)]), len(threads)


def assert_as_one_player(performance, threads):
    one = Player(performance, SPOTS)
    sound = np.concatenate(list(one.blocks()))
    two, joined, used_threads = in_halves(performance)
    assert used_threads == threads
    assert sound[-48_000:].any()
    assert np.array_equal(joined, sound)
    for name in ("notes", "peaks", "spots"):
        assert np.array_equal(getattr(two, name), getattr(one, name)), name


@pytest.mark.parametrize("seed", range(12))
def test_the_halves_join_without_a_seam(seed):
    assert_as_one_player(busy_song(seed), threads=2)


def test_a_voice_that_is_slurred_to_the_end_leaves_all_to_the_first_half():
    slurs = [note(tick, 1100, 60 + tick // 1000, program=19) for tick in range(0, LENGTH_MS, 1000)]
    assert_as_one_player(perform(song(control(0, Ctl.MONO, 1), *slurs, end=LENGTH_MS, mode="fm16"), MA3), threads=1)


def test_the_second_half_stops_when_the_first_is_given_up():
    class Impatient(Progress):
        def advance(self, done, total):
            raise TimeoutError

    ends_ms = []
    long_song = song(*(note(tick, 900, program=19) for tick in range(0, 3_000_000, 1000)), mode="fm16")
    with pytest.raises(TimeoutError):
        halves.played(perform(long_song, MA3), 0, lambda _, end_ms: ends_ms.append(end_ms), Impatient())
    assert max(ends_ms) < 2_900_000
