"""The records that Python and the compiled kernel share.

Times are in milliseconds, levels in the chip's steps of attenuation, and phases in table points or samples.
"""

import numpy as np

BLOCK = 48
"""Samples between two updates of envelopes and controls: 1 ms, which divides every SMAF timebase."""
WIDTH = 16
"""Values in one vector."""
OPERATORS = 4
MAX_VOICES = 256
"""More than any mode has, because stolen voices fade out beside their successors."""
MAX_LANES = 2 * MAX_VOICES
GAIN_STEPS = 8
"""Entries of the gain table for each level step."""
NONE = -1
MASTER = 16
"""The channel whose gain is the master volume."""
UNCOUNTED_POOL = 3
"""For the second half of a stereo stream, which takes no voice of its own."""

SET_GAIN, SET_PAN, SET_PITCH, SET_MODULATION, SET_DAMPER, SET_MONO, SOUND_OFF, NOTES_OFF = range(8)
ATTACK, DECAY, SUSTAIN = range(3)


def _record(integers: str, reals: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()])


# A voice at one key: all that can be worked out before it plays. `operators` is 0 for a sample player, which uses the
# first operator's envelope and step. `timbre` tells the presets of one voice from those of another, for legato.
PRESET = _record("operators pool group timbre is_drum is_stream holds_last", "lfo_step start loop_start loop_end")
OPERATOR_PRESET = _record(
    "table is_modulated takes_first is_first is_carrier ignores_key_off obeys_damper vibrato",
    "step detune attenuation attack decay sustain release sustain_level tremolo feedback",
)
# `left` is negative where the channel's pan applies. The three times in `_at` and `energy` are results.
NOTE = _record("start key_off channel preset stolen_at released_at ended_at", "gain left right energy")
EVENT = _record("time channel action", "value second_value")
CHANNEL = _record("modulation damper mono", "gain left right pitch")
VOICE = _record("note preset pitch_preset age key_off released_at fade live", "gain lfo left right")
OPERATOR = _record("stage lane", "phase step level progress gain slope reached previous earlier")
STATE = _record("now next_note note_count next_event event_count voice_count fm_room wavetable_room stream_room")

# The kernel's working memory, in float32: rows of one block each, then the feedback operators in groups.
ROW_RAMP, ROW_FIRST, ROW_LAST, ROW_SPARE, ROW_SUM, ROW_LEFT, ROW_RIGHT, LANES = range(0, 8 * BLOCK, BLOCK)
LANE_PHASE, LANE_STEP, LANE_GAIN, LANE_SLOPE, LANE_FEEDBACK, LANE_TABLE, LANE_EARLIER, LANE_PREVIOUS, LANE_OUTPUT = (
    range(0, 9 * WIDTH, WIDTH)
)
LANE_GROUP_SIZE = LANE_OUTPUT + BLOCK * WIDTH
SCRATCH_SIZE = LANES + MAX_LANES // WIDTH * LANE_GROUP_SIZE
