"""A piano roll of a song, with its tune and the part that was chosen."""

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from smaf_formats.model.song import Song
from smaf_rules.analysis.melody import find_tune


def draw(axes: Axes, song: Song, title: str, excerpt_ms: tuple[float, float] | None) -> None:
    tune = find_tune(song)
    ids, ms = tune.ids, song.timeline.ms
    for is_tune, width in ((False, 0.7), (True, 2.2)):
        notes = [note for note in song.notes if not note.patch.drum and (note.id in ids) == is_tune]
        lines = [[(ms(n.tick) / 1000, n.key), (max(ms(n.end), ms(n.tick) + 120) / 1000, n.key)] for n in notes]
        colours = ["black" if is_tune else f"C{note.channel % 10}" for note in notes]
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=width, alpha=1 if is_tune else 0.7))
    if excerpt_ms:
        axes.axvspan(excerpt_ms[0] / 1000, excerpt_ms[1] / 1000, color="gold", alpha=0.25, zorder=0)
    axes.set(xlim=(0, ms(song.end) / 1000), ylim=(30, 100))
    axes.set_title(title, loc="left", fontsize=9, pad=2)
    axes.tick_params(labelsize=7)
