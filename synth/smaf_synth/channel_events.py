"""Each control as the change of gain, pan or pitch that it comes to."""

from collections import defaultdict
from collections.abc import Iterator

from smaf_formats.editing.chip_behaviour import as_heard_by
from smaf_formats.editing.tuning import bend_cents
from smaf_formats.editing.volume import default_values
from smaf_formats.model.events import CHANNELS, GLOBAL, PEDAL_DOWN, Control, Ctl
from smaf_formats.model.song import Song
from smaf_formats.targets.chips import Chip
from smaf_formats.targets.target import Target
from smaf_synth import al_filter, chip
from smaf_synth.kernel import memory
from smaf_synth.kernel.memory import NONE, ChannelEvent

_MAX_BEND_SEMITONES = 96
_PITCH_KINDS = (Ctl.BEND, Ctl.BEND_RANGE, Ctl.FINE_TUNING, Ctl.COARSE_TUNING)
_WHEEL_STEP = 32


def channel_events(song: Song, target: Target) -> Iterator[ChannelEvent]:
    """Timed in ticks."""
    defaults = default_values(target)
    values: dict[int, dict[int, int]] = defaultdict(lambda: dict(defaults))
    opening = [
        Control(0, channel, kind, defaults[kind]) for channel in range(CHANNELS) for kind in (Ctl.VOLUME, Ctl.PAN)
    ]
    opening.append(Control(0, GLOBAL, Ctl.MASTER_VOLUME, defaults[Ctl.MASTER_VOLUME]))
    if target.module.has_voice_per_channel:
        opening += [Control(0, channel, Ctl.MONO, 1) for channel in range(CHANNELS)]
    for control in [*opening, *as_heard_by(song, target).controls]:
        if _is_in_the_notes(control, target):
            continue
        values[control.channel][control.kind] = control.value
        if control.kind in _PITCH_KINDS:
            for channel in range(CHANNELS) if control.channel == GLOBAL else (control.channel,):
                yield ChannelEvent(
                    control.tick, channel, memory.SET_PITCH, _pitch_ratio(values[channel], values[GLOBAL])
                )
        elif event := _event(control, values[control.channel], target.module):
            yield event


def _is_in_the_notes(control: Control, target: Target) -> bool:
    """A volume that is read at note-on is in each note's gain, and a sequencer's damper in each note's end."""
    return control.kind == target.module.note_on_volume or (control.kind == Ctl.DAMPER and not target.is_device)


def _event(control: Control, state: dict[int, int], module: Chip) -> ChannelEvent | None:
    tick, channel, kind, value, _ = control
    if kind == Ctl.MASTER_VOLUME:
        return ChannelEvent(tick, memory.MASTER, memory.SET_GAIN, chip.volume_gain(value))
    if kind in (Ctl.VOLUME, Ctl.EXPRESSION):
        gain = chip.channel_gain(state[Ctl.VOLUME], state[Ctl.EXPRESSION], module)
        return ChannelEvent(tick, channel, memory.SET_GAIN, gain)
    if kind == Ctl.PAN:
        return ChannelEvent(tick, channel, memory.SET_PAN, *chip.pan_gains(value))
    if kind == Ctl.MODULATION:
        return ChannelEvent(tick, channel, memory.SET_MODULATION, value // _WHEEL_STEP if value else NONE)
    if kind in (Ctl.BRIGHTNESS, Ctl.RESONANCE):
        shifts = al_filter.shifts(state[Ctl.BRIGHTNESS], state[Ctl.RESONANCE])
        return ChannelEvent(tick, channel, memory.SET_FILTER, *shifts)
    if kind == Ctl.DAMPER:
        return ChannelEvent(tick, channel, memory.SET_DAMPER, value >= PEDAL_DOWN)
    actions: dict[int, int] = {
        Ctl.MONO: memory.SET_MONO,
        Ctl.ALL_SOUND_OFF: memory.SOUND_OFF,
        Ctl.ALL_NOTES_OFF: memory.NOTES_OFF,
    }
    return ChannelEvent(tick, channel, actions[kind], value) if kind in actions else None


def _pitch_ratio(channel: dict[int, int], whole_song: dict[int, int]) -> float:
    cents = bend_cents(channel[Ctl.BEND], channel[Ctl.BEND_RANGE])
    cents += sum(state[Ctl.FINE_TUNING] + 100 * state[Ctl.COARSE_TUNING] for state in (channel, whole_song))
    return float(2 ** (max(-_MAX_BEND_SEMITONES, min(_MAX_BEND_SEMITONES, cents / 100)) / 12))
