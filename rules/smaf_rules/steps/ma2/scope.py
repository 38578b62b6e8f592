"""Which targets these steps are for."""

from smaf_formats.targets.formats import OwnTones
from smaf_formats.targets.target import Target


def has_early_voices(target: Target) -> bool:
    return target.format.own_tones is OwnTones.EARLY_FM
