"""Turn MIDI files into verified SMAF/MA-3, SMAF/Phrase and MLD ringtones.

Only the names in `__all__` are public. docs/python-api.md describes them.
"""

from smaf_author.api import convert, extract, lint, load, render
from smaf_author.inputs.games import Sound
from smaf_author.pipeline.result import Conversion
from smaf_author.request.version import __version__
from smaf_formats.errors import FitError, InputError, OptionError, OutputError, SmafError, VerificationError
from smaf_formats.model.song import Severity, Song
from smaf_rules.engine.findings import Finding

__all__ = [
    "Conversion",
    "Finding",
    "FitError",
    "InputError",
    "OptionError",
    "OutputError",
    "Severity",
    "SmafError",
    "Song",
    "Sound",
    "VerificationError",
    "__version__",
    "convert",
    "extract",
    "lint",
    "load",
    "render",
]
