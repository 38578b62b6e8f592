"""The stages that need no sound: `edit`, and the four of the rules. Linting ends here."""

from functools import partial
from typing import NamedTuple

from smaf_author.inputs import sources
from smaf_author.pipeline import embedding
from smaf_author.pipeline.edit_stage import edited
from smaf_author.request.options import Request
from smaf_author.request.target_choice import check_for_target, with_audio_codec
from smaf_formats.model.song import Song
from smaf_formats.model.tones import address_of
from smaf_formats.targets.table import origin_of
from smaf_formats.targets.target import Target
from smaf_rules.engine.fitting import Fitted, fit
from smaf_rules.engine.settings import Settings
from smaf_synth.voices.finder import UserVoices


class Prepared(NamedTuple):
    """A song as the rules leave it, with all that later stages need to know of it."""

    source: Song
    target: Target
    request: Request
    voices: UserVoices
    edited: Song
    fitted: Fitted

    @property
    def settings(self) -> Settings:
        return self.request.settings


def prepare(source: Song, target: Target, request: Request) -> Prepared:
    target = with_audio_codec(target, request, source)
    check_for_target(request, target)
    settings = request.settings
    song = edited(source, request.edits, target, settings)
    voices = sources.read_user_voices(request)
    if request.voices:
        song = embedding.with_user_voices(song, voices.chosen, target)
    if request.embed_voices or not (target.module.has_built_in_voices or _has_its_voices(song, target, request)):
        settings = settings._replace(embed=partial(embedding.with_built_in_voices, target=target))
    return Prepared(source, target, request, voices, song, fit(song, target, settings, source))


def _has_its_voices(song: Song, target: Target, request: Request) -> bool:
    if request.edits.programs or not target.shares_format(origin_of(song)):
        return False
    tones = song.bank.by_address()
    return all(note.stream_id or address_of(note) in tones for note in song.notes)
