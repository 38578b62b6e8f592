"""Wavetable voices that leave a constant offset in the mix."""

from dataclasses import replace

from smaf_formats import waves
from smaf_formats.song import Song
from smaf_formats.tones import Coding, Operator, Tone, Wave, WaveVoice
from smaf_rules.rule import WARNING, Context, rule
from smaf_rules.tones import tone_name

_LARGEST_END = 1000
_FADE_SAMPLES = 64
_PADDING = {Coding.ADPCM: 8, Coding.OFFSET_8: 2, Coding.SIGNED_8: 2}
_LONGEST_WAVE = 0xFFFF


def _closing(envelope: Operator) -> Operator:
    """The nearest envelope that is none of the guideline's three that hardly close."""
    if not envelope.xof:
        return envelope._replace(rr=15) if envelope.rr <= 1 else envelope
    return envelope._replace(sr=max(2, envelope.sr), sl=envelope.sl if envelope.dr else 0)


@rule("wave-dc", WARNING, ("ma3", "mld"), optional_for=())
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
    tones = []
    for tone in song.bank.tones:
        voice = tone.voice
        if isinstance(voice, WaveVoice) and not voice.rom and voice.wave in table:
            wave = table[voice.wave]
            mendable = not context.finished and not wave.finished
            mended_voice, mended_wave = _check(tone, voice, wave, mendable, context)
            if mendable and mended_wave is not wave:
                shared = sum(song.bank.keeping([other]).waves == (wave,) for other in song.bank.tones) > 1
                number = next((n for n in range(128) if n not in table), wave.id) if shared else wave.id
                table[number], mended_voice = mended_wave._replace(id=number), mended_voice._replace(wave=number)
            tone = tone._replace(voice=mended_voice) if mendable else tone
        tones.append(tone)
    if tuple(tones) == song.bank.tones and tuple(table.values()) == song.bank.waves:
        return song
    return replace(song, bank=song.bank._replace(waves=tuple(table.values())).keeping(tones))


def _check(tone: Tone, voice: WaveVoice, wave: Wave, mendable: bool, context: Context) -> tuple[WaveVoice, Wave]:
    def report(problem: str, fix: str) -> None:
        context.report(f"{tone_name(tone)} {problem}", fix if mendable else None)

    samples = list(waves.decode(wave)[0])
    end = min(voice.end_point, len(samples) - 1)
    if voice.loop_point < voice.end_point:
        loop = samples[voice.loop_point : voice.end_point]
        if loop and (min(loop) > 0 or max(loop) < 0):
            report("loops on one side of zero", "the loop is centred")
            offset = sum(loop) // len(loop)
            lead = voice.loop_point + 1  # The correction grows over the part before the loop, so that nothing jumps.
            centred = (sample - offset * min(index + 1, lead) // lead for index, sample in enumerate(samples))
            wave = waves.encode(wave.id, (max(-32768, min(32767, sample)) for sample in centred), wave.coding)
        return voice, wave
    if _closing(voice.envelope) != voice.envelope:
        report("plays once, and its envelope hardly closes", "the envelope is made to close")
        voice = voice._replace(envelope=_closing(voice.envelope))
    last = max(map(abs, samples[max(0, end - 1) : end + 1]), default=0)
    if last >= _LARGEST_END:
        report(f"ends on a sample of size {last:,}; it must be under {_LARGEST_END:,}", "faded and padded with zeros")
        end = min(end, _LONGEST_WAVE - 10)
        faded = [
            sample * min(_FADE_SAMPLES, end - index) // _FADE_SAMPLES for index, sample in enumerate(samples[: end + 1])
        ]
        wave = waves.encode(wave.id, faded + [0] * _PADDING[wave.coding], wave.coding)
        voice = voice._replace(loop_point=wave.frames - 1, end_point=wave.frames - 1)
    return voice, wave
