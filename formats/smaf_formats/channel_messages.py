"""MIDI's controller messages to and from typed controls and patches. SMF and SMAF both use them."""

from collections.abc import Iterator
from typing import NamedTuple

from smaf_formats.draft import Draft
from smaf_formats.errors import EncodeError
from smaf_formats.events import CHANNELS, DEFAULTS, DRUM_CHANNEL, GLOBAL, Control, Ctl, Note, Patch
from smaf_formats.song import Flaw, Severity, Song

BANK_MSB, BANK_LSB = 0, 32
DATA_MSB, DATA_LSB = 6, 38
NRPN_LSB, NRPN_MSB, RPN_LSB, RPN_MSB = 98, 99, 100, 101
RESET_CONTROLLERS, MONO_ON, POLY_ON = 121, 126, 127

_NO_PARAMETER = (127, 127)
_MODULATION_RANGE = (0, 5)
_PARAMETERS = {(0, 0): Ctl.BEND_RANGE, (0, 1): Ctl.FINE_TUNING, (0, 2): Ctl.COARSE_TUNING}
_PARAMETER_NUMBERS: dict[int, tuple[int, int]] = {kind: number for number, kind in _PARAMETERS.items()}
_RESET_BY_CONTROLLER = (Ctl.MODULATION, Ctl.EXPRESSION, Ctl.DAMPER, Ctl.SOSTENUTO, Ctl.BEND)


class ChannelDecoder:
    """One channel's state while its messages are read. Banks, RPN and resets end here."""

    def __init__(self, draft: Draft, channel: int) -> None:
        self._draft = draft
        self._channel = channel
        self._values = dict(DEFAULTS)
        self._has_program = channel % CHANNELS == DRUM_CHANNEL
        self._select_defaults()

    def _select_defaults(self) -> None:
        self.program = 0
        self.bank = (0, 0)
        self.bank_selected = False
        self._next_bank = (0, 0)
        self._parameter = _NO_PARAMETER
        self._registered = True
        self._data_msb = 0
        self._waiting_reported = False

    def set(self, tick: int, kind: int, value: int) -> None:
        self._values[kind] = value
        self._draft.controls.append(Control(tick, self._channel, kind, value))

    def change_program(self, program: int) -> None:
        self.program, self.bank = program, self._next_bank
        self._has_program = True

    def check_selection(self, tick: int) -> None:
        """Call at a note. A bank select does nothing until a program change follows it."""
        if self.bank != self._next_bank and not self._waiting_reported:
            self._waiting_reported = True
            message = "bank {}/{} is selected, but no program change follows".format(*self._next_bank)
            self._draft.flag(Flaw("bank-remap", Severity.NOTE, message, None, tick, self._channel, "dropped"))
        if not self._has_program:
            self._has_program = True
            message, fix = "a note comes before any program change, so a piano plays it", "program 0 is written"
            self._draft.flag(Flaw("program-change", Severity.NOTE, message, None, tick, self._channel, fix))

    def controller(self, tick: int, number: int, value: int) -> None:
        if number == BANK_MSB:
            self._next_bank = (value, self._next_bank[1])
            self.bank_selected = True
        elif number == BANK_LSB:
            self._next_bank = (self._next_bank[0], value)
        elif NRPN_LSB <= number <= RPN_MSB:
            msb, lsb = self._parameter
            self._parameter = (value, lsb) if number in (RPN_MSB, NRPN_MSB) else (msb, value)
            self._registered = number >= RPN_LSB
        elif number in (DATA_MSB, DATA_LSB):
            self._enter_data(tick, number, value)
        elif number == RESET_CONTROLLERS:
            self._parameter = _NO_PARAMETER
            self._restore(tick, _RESET_BY_CONTROLLER)
        elif number in (MONO_ON, POLY_ON):
            self.set(tick, Ctl.MONO, int(number == MONO_ON))
        else:
            self.set(tick, number, value)

    def _enter_data(self, tick: int, number: int, value: int) -> None:
        kind = _PARAMETERS.get(self._parameter) if self._registered else None
        if number == DATA_MSB:
            self._data_msb = value
        msb, lsb = self._data_msb, value if number == DATA_LSB else 0
        if kind is None:
            is_depth = self._registered and self._parameter == _MODULATION_RANGE
            self.set(tick, Ctl.MODULATION_RANGE if is_depth else Ctl.OTHER_PARAMETER, value)
        elif number == DATA_LSB and (lsb == 0 or kind is Ctl.COARSE_TUNING):
            return
        elif kind is Ctl.BEND_RANGE:
            self.set(tick, kind, 100 * msb + min(lsb, 99))
        elif kind is Ctl.FINE_TUNING:
            self.set(tick, kind, fine_tuning_cents(msb, lsb))
        else:
            self.set(tick, kind, msb - 64)

    def reset(self, tick: int) -> None:
        """What a GM, GS or XG reset does."""
        self._select_defaults()
        self._restore(tick, tuple(DEFAULTS))

    def _restore(self, tick: int, kinds: tuple[int, ...]) -> None:
        for kind in kinds:
            if self._values[kind] != DEFAULTS[kind]:
                self.set(tick, kind, DEFAULTS[kind])


def fine_tuning_cents(msb: int, lsb: int) -> int:
    return round(((msb << 7 | lsb) - 8192) * 100 / 8192)


def fine_tuning_bytes(cents: int) -> tuple[int, int]:
    """MSB and LSB."""
    return divmod(min(16383, 8192 + round(cents * 8192 / 100)), 128)


def controller_pairs(control: Control) -> list[tuple[int, int]]:
    """The controller numbers and values that say this control."""
    kind, value = control.kind, control.value
    if kind < Ctl.BEND:
        return [(kind, value)]
    if kind == Ctl.MONO:
        return [(MONO_ON, 1) if value else (POLY_ON, 0)]
    if kind not in _PARAMETER_NUMBERS:
        raise EncodeError(f"the format has no {Ctl(kind).name.lower().replace('_', ' ')} event")
    if kind == Ctl.BEND_RANGE:
        msb, lsb = divmod(value, 100)
    else:
        msb, lsb = fine_tuning_bytes(value) if kind == Ctl.FINE_TUNING else (value + 64, 0)
    number_msb, number_lsb = _PARAMETER_NUMBERS[kind]
    return [(RPN_MSB, number_msb), (RPN_LSB, number_lsb), (DATA_MSB, msb), *([(DATA_LSB, lsb)] if lsb else [])]


class PatchChange(NamedTuple):
    tick: int
    channel: int
    patch: Patch
    previous: Patch | None
    """None where the whole selection has to be sent."""

    @property
    def selects_bank(self) -> bool:
        return self.previous is None or self.previous[1:] != self.patch[1:]


def in_playing_order(song: Song, notes: tuple[Note, ...] | None = None) -> Iterator[PatchChange | Control | Note]:
    """Controls and notes, with the bank and program changes that the notes need.

    Each channel's first instrument is chosen at tick 0. A channel that changes instrument says it again after the
    start point, so that a second time round the loop sounds like the first.
    """
    notes = song.notes if notes is None else notes
    current: dict[int, Patch | None] = {}
    changing = set()
    for note in notes:
        if current.setdefault(note.channel, note.patch) != note.patch:
            changing.add(note.channel)
    controls = song.controls
    opening = 0
    while opening < len(controls) and controls[opening][:3] == (0, GLOBAL, Ctl.MASTER_VOLUME):
        yield controls[opening]
        opening += 1
    for channel, patch in sorted(current.items()):
        if patch:
            yield PatchChange(0, channel, patch, None)
    index = opening
    restate_at = song.span.start
    for note in notes:
        while index < len(controls) and controls[index].tick <= note.tick:
            yield controls[index]
            index += 1
        if 0 < restate_at <= note.tick:
            current.update(dict.fromkeys(changing))
            restate_at = 0
        if current[note.channel] != note.patch:
            yield PatchChange(note.tick, note.channel, note.patch, current[note.channel])
            current[note.channel] = note.patch
        yield note
    yield from controls[index:]
