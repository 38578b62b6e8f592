"""A performance as two halves that play side by side, and give just what one player would.

The second player runs to the middle without sound, which is several times as fast. It is right again once every voice
that sounded there has ended, and the first plays on until then.
"""

from collections.abc import Callable
from threading import Event

from smaf_author.request.progress import Progress
from smaf_author.sound.side_by_side import side_by_side
from smaf_synth.performance import Performance
from smaf_synth.player import Player, Samples

_SHORTEST_MS = 10_000
_FIRST_SHARE = 0.57
"""More than half, since the second has to run through it too, and songs grow fuller."""


def played(
    performance: Performance, most_spots: int, take: Callable[[Samples, int], None], progress: Progress
) -> Player:
    """`take` gets each block, with the time at which it ends, in any order."""
    length_ms = performance.length_ms
    middle_ms = int(_FIRST_SHARE * length_ms)
    first, second = Player(performance, most_spots), Player(performance, most_spots, middle_ms)
    # The LFO of the AL filter runs on from note to note, and only with their sound.
    is_split = length_ms >= _SHORTEST_MS and not performance.presets["damping"].any()
    given_up = Event()

    def play_first() -> None:
        try:
            for block in first.blocks():
                take(block, first.played_ms)
                progress.advance(min(length_ms, first.played_ms + max(0, second.played_ms - middle_ms)), length_ms)
                if is_split and first.is_clear_of(middle_ms):
                    return
        except BaseException:
            given_up.set()
            raise

    def play_second() -> None:
        is_right = False
        for block in second.blocks():
            if given_up.is_set():
                return
            if is_right:
                take(block, second.played_ms)
            is_right = is_right or second.is_clear_of(middle_ms)

    if is_split:
        side_by_side(play_second, play_first)
    else:
        play_first()
    if first.played_ms < length_ms:
        first.take_the_rest_from(second)
    return first
