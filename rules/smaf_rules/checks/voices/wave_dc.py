from collections.abc import Callable
from dataclasses import replace

from smaf_formats.model.song import Song
from smaf_formats.model.tones import Bank, Coding, Tone, Wave, WaveVoice, tone_name
from smaf_formats.yamaha import waves
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import WARNING, rule

_LARGEST_END = 1000
_FADE_SAMPLES = 64
_PADDING = {Coding.ADPCM: 8, Coding.OFFSET_8: 2, Coding.SIGNED_8: 2}
_LONGEST_WAVE = 0xFFFF

_Report = Callable[[str, str], None]


@rule("wave-dc", WARNING, lambda target: target.module.has_wave_memory, can_be_enabled=False)
def wave_dc(song: Song, context: Context) -> Song:
    """A wavetable voice leaves DC in the mix.

    After a one-shot wave the chip keeps putting out its last sample until the envelope closes, and several such notes
    add up to distortion. So the last two samples must be under 1,000 in size, and the envelope must close. A loop that
    lies on one side of zero does the same harm.

    Fix: the wave is faded and padded with zeros, the envelope is made to close, and the loop is centred. Tones of a
    finished MA-3 file, or exported from one, are reported but stay byte for byte as their author made them.

    Source: MA-5 authoring guideline 7.1 and 7.2.
    """
    table = {wave.id: wave for wave in song.bank.waves}
    tones = [_mended(tone, song.bank, table, context) for tone in song.bank.tones]
    if tuple(tones) == song.bank.tones and tuple(table.values()) == song.bank.waves:
        return song
    return replace(song, bank=song.bank._replace(waves=tuple(table.values())).keeping(tones))


def _mended(tone: Tone, bank: Bank, table: dict[int, Wave], context: Context) -> Tone:
    """A mended wave goes into `table`, under a number of its own if another tone shares the old one."""
    voice = tone.voice
    if not isinstance(voice, WaveVoice) or voice.rom or voice.wave not in table:
        return tone
    wave = table[voice.wave]
    stays = context.finished or wave.finished

    def report(problem: str, fix: str) -> None:
        context.report(f"{tone_name(tone)} {problem}", None if stays else fix)

    if voice.loop_point < voice.end_point:
        new_wave = _centred(voice, wave, report)
    else:
        voice, new_wave = _faded(_closing(voice, report), wave, report)
    if stays:
        return tone
    if new_wave is not wave:
        number = wave.id
        if sum(bank.keeping([other]).waves == (wave,) for other in bank.tones) > 1:
            number = next((free for free in range(128) if free not in table), number)
        table[number] = new_wave._replace(id=number)
        voice = voice._replace(wave=number)
    return tone._replace(voice=voice)


def _centred(voice: WaveVoice, wave: Wave, report: _Report) -> Wave:
    samples = waves.decode(wave)[0]
    loop = samples[voice.loop_point : voice.end_point]
    if not loop or min(loop) <= 0 <= max(loop):
        return wave
    report("loops on one side of zero", "the loop is centred")
    offset = sum(loop) // len(loop)
    lead = voice.loop_point + 1  # The correction grows over the part before the loop, so that nothing jumps.
    centred = (sample - offset * min(index + 1, lead) // lead for index, sample in enumerate(samples))
    return waves.encode(wave.id, (max(-32768, min(32767, sample)) for sample in centred), wave.coding)


def _closing(voice: WaveVoice, report: _Report) -> WaveVoice:
    """With the nearest envelope that is none of the guideline's three that hardly close."""
    envelope = voice.envelope
    if envelope.xof:
        envelope = envelope._replace(sr=max(2, envelope.sr), sl=envelope.sl if envelope.dr else 0)
    elif envelope.rr <= 1:
        envelope = envelope._replace(rr=15)
    if envelope != voice.envelope:
        report("plays once, and its envelope hardly closes", "the envelope is made to close")
    return voice._replace(envelope=envelope)


def _faded(voice: WaveVoice, wave: Wave, report: _Report) -> tuple[WaveVoice, Wave]:
    samples = waves.decode(wave)[0]
    end = min(voice.end_point, len(samples) - 1)
    last = max(map(abs, samples[max(0, end - 1) : end + 1]), default=0)
    if last < _LARGEST_END:
        return voice, wave
    report(f"ends on a sample of size {last:,}; it must be under {_LARGEST_END:,}", "faded and padded with zeros")
    end = min(end, _LONGEST_WAVE - 10)
    faded = [
        sample * min(_FADE_SAMPLES, end - index) // _FADE_SAMPLES for index, sample in enumerate(samples[: end + 1])
    ]
    wave = waves.encode(wave.id, faded + [0] * _PADDING[wave.coding], wave.coding)
    return voice._replace(loop_point=wave.frames - 1, end_point=wave.frames - 1), wave
