"""A video file as a medium."""

import heapq
import math
import statistics
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from fractions import Fraction
from functools import partial
from itertools import chain, groupby, islice, pairwise
from operator import attrgetter, itemgetter
from typing import Any, TypeAlias, cast

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from fgs.errors import SourceError
from fgs.options.reading import HIGHEST_FPS, LOWEST_FPS, Reading, standard_rate
from fgs.source.byte_spans import FIRST_SEEK_MARGIN
from fgs.source.decoders import check_size, decoder_for
from fgs.source.description import crop_of
from fgs.source.extent import Extent, is_streamed_avi, span_of
from fgs.source.files import SourceFile
from fgs.source.geometry import Crop, Framing
from fgs.source.medium import Medium
from fgs.source.opening import Opener, given_frame_rate, has_video, why_no_video
from fgs.source.salvage import Damage, Packet, decoded, is_read_failure, packets_of, past_joints
from fgs.source.sound_spans import SoundSpans
from fgs.source.subtitles import Subtitles, read_subtitles
from fgs.source.tracks import OPENING_PICTURES, Track, main_video, positions_in, tracks_of, videos_of

Packets: TypeAlias = Iterator[tuple[int, Packet]]
"""Each with its position in the file."""

_RATE_TOLERANCE = 0.2
_SEEK_MARGINS = FIRST_SEEK_MARGIN, 4, 32
"""In seconds. A seek can land after the picture that it aims for."""
_SOUND_SEEK_MARGIN = 2
_BUNDLED_SAMPLES = 1024


class Recording(Medium):
    def __init__(self, file: SourceFile, reading: Reading) -> None:
        self.name, self._file, self._reading = file.name, file, reading
        self._opener = opener = Opener(file, reading)
        self._open: Callable[[], AbstractContextManager[InputContainer]] = opener.opened
        self._has_searched = False
        self.sound_spans = SoundSpans()
        self._main = self._choose_video()
        with self._open() as container:
            stream = cast("VideoStream", container.streams[self._main])
            check_size(self.name, *opener.oversized.get(self._main, (stream.width, stream.height)))
            self.may_restart = av.format.Flags.ts_discont in av.format.Flags(container.format.flags)
            self._reorder_depth = stream.codec_context.reorder_depth
            packets = (packet for _, packet in packets_of(container, Damage()) if packet.stream is stream)
            stamps = [packet.pts for packet in islice(map(self._unencrypted, packets), OPENING_PICTURES)]
            self.frame_rate = nominal_rate(stream, stamps) or given_frame_rate(reading)
            if not (opener.kind == "avi" and is_streamed_avi(file)):
                self.seconds = (container.duration or 0) / av.time_base or None
                self.frame_count = stream.frames or round((self.seconds or 0) * self.frame_rate)
            self.frame_count = self.frame_count or len(stamps) + sum(1 for _ in packets)

    def _choose_video(self) -> int:
        with self._open() as container:
            if has_video(container):
                positions = positions_in(container, OPENING_PICTURES)
                main = main_video(container, positions).index
                if positions[main] or not self._opener.has_late_streams or self._open != self._opener.opened:
                    self._tracks = tracks_of(container, main, positions if self._opener.has_late_streams else {})
                    return main
            elif not self._opener.has_late_streams or self._open != self._opener.opened:
                raise SourceError(why_no_video(container, self._file))
        self._open = partial(self._opener.searched, None)
        return self._choose_video()

    def find_late_tracks(self) -> bool:
        if self._has_searched:
            return False
        self._has_searched, before = True, self._tracks.video
        if self._opener.has_late_streams:
            search = partial(self._opener.searched, self._seconds_needed())
            with self._open() as opening, search() as container:
                if self._open == self._opener.opened and _inventory(container) != _inventory(opening):
                    self._open = search
            with self._open() as container:
                may_take_turns = len(videos_of(container)) > 1 or len(container.streams.audio) > 1
                self._tracks = tracks_of(container, self._main, positions_in(container) if may_take_turns else {})
        if others := self._tracks.other_videos:
            self.video_notice = f"{self.name} has {others + 1} video tracks; only the main one is kept"
        self._choose_sound()
        return self._tracks.video != before

    def _seconds_needed(self) -> Fraction | None:
        reading = self._reading
        counted = reading.start + reading.frames / (reading.fps or self.frame_rate) if reading.frames else None
        return min(filter(None, (counted, reading.end)), default=None)

    def _choose_sound(self) -> None:
        """The first track that gives any samples."""
        for track in self._tracks.sounds:
            self._sound = track
            with closing(self.sound(Damage())) as frames:
                if next(frames, None) is not None:
                    self.has_sound = True
                    break
        if self._tracks.sound_count and not self.has_sound:
            self.sound_notice = f"the audio of {self.name} is empty, encrypted or cannot be decoded, and is left out"
        elif (count := self._tracks.sound_count) > 1:
            self.sound_notice = f"{self.name} has {count} audio tracks; only the main one is kept"

    def pictures(self, damage: Damage, near: float | None = None) -> Iterator[av.VideoFrame]:
        for margin in _SEEK_MARGINS if near is not None else ():
            assert near is not None
            with closing(self._pictures(damage, near - margin)) as pictures:
                first = next(pictures, None)
                if first is not None and first.time is not None and first.time < near:
                    yield first
                    yield from pictures
                    return
        damage.places.clear()
        damage.is_cut_short = False
        yield from self._pictures(damage, None)

    def sound(self, damage: Damage, near: float | None = None) -> Generator[av.AudioFrame, None, None]:
        with self._containers(self._sound) as containers:
            for container in containers.values() if near is not None and near > _SOUND_SEEK_MARGIN else ():
                assert near is not None
                _seek(container, container.streams[self._main], near - _SOUND_SEEK_MARGIN)
            # The reading of the pictures has told of damage to the container.
            readings = {index: packets_of(container, Damage()) for index, container in containers.items()}
            for index, packets in groupby(_in_turn(self._sound, readings), attrgetter("stream_index")):
                stream = cast("av.AudioStream", containers[index].streams[index])
                stream.codec_context.copy_opaque = True
                is_avi_pcm = self._opener.kind == "avi" and stream.codec_context.name.startswith("pcm_")
                for packet in chain(_bundled(packets) if is_avi_pcm else packets, [None]):
                    if packet and packet.has_sidedata("encryption_info"):
                        damage.mark()
                    else:
                        yield from decoded(stream.codec_context, packet, stream.time_base, damage)
                stream.codec_context.flush_buffers()

    def subtitles(self) -> list[Subtitles]:
        with self._open() as container:
            return read_subtitles(container)

    def _pictures(self, damage: Damage, seek: float | None) -> Generator[av.VideoFrame, None, None]:
        track = self._tracks.video
        with self._containers(track) as containers:
            streams = {index: cast("VideoStream", each.streams[index]) for index, each in containers.items()}
            if seek is not None and not sum(_seek(containers[index], streams[index], seek) for index in streams):
                return
            decoders = {index: decoder_for(stream) for index, stream in streams.items()}
            decoders[self._main].reorder_depth = self._reorder_depth
            readings = {index: packets_of(container, Damage()) for index, container in containers.items()}
            readings[self._main] = self._measured(containers[self._main], streams[self._main], damage)
            own = _in_turn(track, readings)
            checked = past_joints(own) if self._opener.kind == "mpegts" else map(self._unencrypted, own)
            for index, packets in groupby(checked, attrgetter("stream_index")):
                stream, decoder, crop = streams[index], decoders[index], crop_of(containers[index], index)
                stated_aspect, coded_aspect = _stated_aspect(stream, crop), decoder.sample_aspect_ratio
                stated_size = stream.width, stream.height
                for picture in self._in_order(decoder, packets, stream.time_base, damage):
                    aspect = decoder.sample_aspect_ratio
                    is_new = aspect and coded_aspect and aspect != coded_aspect
                    self.framing = Framing(
                        Fraction((aspect if is_new else stated_aspect or aspect) or 1),
                        crop if (picture.width, picture.height) == stated_size else Crop(),
                    )
                    yield picture
                decoder.flush_buffers()

    def _in_order(
        self, decoder: av.VideoCodecContext, packets: Iterator[Packet], tick: Fraction | None, damage: Damage
    ) -> Iterator[av.VideoFrame]:
        # AVI has only the times of decoding, which are also those of showing once they are sorted.
        is_avi = self._opener.kind == "avi"
        turns: list[int] = []
        for packet in chain(packets, [None]):
            if is_avi and packet and packet.dts is not None:
                packet.pts = packet.dts
                heapq.heappush(turns, packet.dts)
            pictures = decoded(decoder, packet, tick, damage)
            for picture in pictures:
                picture.pts = heapq.heappop(turns) if turns else picture.pts
            # What is still waiting beyond the decoder's delay never became a picture.
            while packet and len(turns) > decoder.reorder_depth:
                heapq.heappop(turns)
            yield from pictures

    def _measured(self, container: InputContainer, stream: VideoStream, damage: Damage) -> Packets:
        """On the way it learns where the sound lies, and whether the file is whole."""
        extent = Extent()
        self.sound_spans = spans = SoundSpans()
        for position, packet in packets_of(container, damage):
            extent.add(packet, damage.now)
            if self.has_sound and packet.stream.index == self._sound.stream_at(position) and (span := span_of(packet)):
                spans.add(packet.stream.index, position, *span)
            yield position, packet
        extent.judge(self._file, container, stream, damage)

    @contextmanager
    def _containers(self, track: Track) -> Iterator[dict[int, InputContainer]]:
        """One for each stream, since a demuxer holds back the last packets of a stream until the file ends."""
        with ExitStack() as stack:
            yield {index: stack.enter_context(self._open()) for index in track.streams}

    def _unencrypted(self, packet: Packet) -> Packet:
        if packet.has_sidedata("encryption_info") or "enc_key_id" in packet.stream.metadata:
            raise SourceError(f"{self.name} is encrypted (DRM), so its pictures cannot be read")
        return packet


def _in_turn(track: Track, readings: dict[int, Packets]) -> Iterator[Packet]:
    """The track's packets, from a reading for each of its streams. A packet's `opaque` is its position."""

    def own(index: int) -> Packets:
        for position, packet in readings[index]:
            if packet.stream.index == index == track.stream_at(position):
                packet.opaque = position
                yield position, packet

    return (packet for _, packet in heapq.merge(*map(own, readings), key=itemgetter(0)))


def _bundled(packets: Iterator[Packet]) -> Iterator[Packet]:
    """FFmpeg gives an AVI's PCM one sample at a time if that is 32 bytes or more, which is far too slow to work on."""
    for first in packets:
        if first.duration == 1:
            bundle = av.Packet(b"".join(map(bytes, [first, *islice(packets, _BUNDLED_SAMPLES - 1)])))
            bundle.pts, bundle.time_base, bundle.opaque = first.pts, first.time_base, first.opaque
            yield bundle
        else:
            yield first


def _inventory(container: InputContainer) -> list[Any]:
    """A track that has been announced but has not started yet has no sample rate."""
    sounds = [bool(stream.codec_context and stream.sample_rate) for stream in container.streams.audio]
    return [len(container.streams.video), *sounds]


def _stated_aspect(stream: VideoStream, crop: Crop) -> Fraction | None:
    """Where an MP4's header gives the cropped size, FFmpeg takes the difference for a shape of the pixels."""
    aspect, (width, height) = stream.sample_aspect_ratio, crop.size_of(stream.width, stream.height)
    is_crop = any(crop) and width and height and aspect == Fraction(width * stream.height, height * stream.width)
    return None if is_crop else aspect


def _seek(container: InputContainer, stream: av.stream.Stream, stamp: float) -> bool:
    try:
        if stream.time_base and stamp > (stream.start_time or 0) * stream.time_base:
            container.seek(math.floor(stamp / stream.time_base), stream=stream)
            return True
    except (av.FFmpegError, OSError, OverflowError) as error:
        if is_read_failure(error):
            raise
    return False


def nominal_rate(stream: VideoStream, stamps: list[int | None]) -> Fraction | None:
    """The stated rate if the first pictures bear it out. Browsers state none, and FFmpeg then guesses 1000."""
    stated = [rate for rate in (stream.guessed_rate, stream.average_rate) if rate and LOWEST_FPS <= rate <= HIGHEST_FPS]
    gaps = [later - earlier for earlier, later in pairwise(sorted({stamp for stamp in stamps if stamp is not None}))]
    if gaps and stream.time_base:
        usual = statistics.median_low(gaps)
        steady = [gap for gap in gaps if abs(gap - usual) <= usual / 2]
        measured = len(steady) / (sum(steady) * stream.time_base)
        # A video that slows down soon keeps the rate at which it starts.
        borne_out = measured, 1 / (gaps[0] * stream.time_base) if len(set(gaps[:4])) <= 2 else measured
        stated = [rate for rate in stated if any(abs(rate / seen - 1) < _RATE_TOLERANCE for seen in borne_out)]
        stated.append(Fraction(round(measured)) if measured > 5 else measured.limit_denominator(100))
    return min(max(standard_rate(Fraction(stated[0])), LOWEST_FPS), HIGHEST_FPS) if stated else None
