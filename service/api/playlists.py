"""The text of HLS (RFC 8216). `query` goes on every URL, since a player sends no token by itself."""

from collections.abc import Iterable, Sequence

from fgs.hosting.hls import Rendition

from ..schemas import Captions, Info

MEDIA_TYPE = "application/vnd.apple.mpegurl"
BASE = "base"

_HEAD = "#EXTM3U", "#EXT-X-VERSION:3"
_CAPTIONS = "captions"


def name_of(rendition: Rendition) -> str:
    return BASE if rendition.is_base else f"{rendition.bandwidth // 1000}k"


def multivariant(info: Info, renditions: Sequence[Rendition], tracks: Sequence[Captions], query: str) -> str:
    """A player starts with the first rendition, and the base layer is never waited for."""
    lines = [*_HEAD, "#EXT-X-INDEPENDENT-SEGMENTS"]
    # A quoted string has no way to escape a quote, and no two names may be the same.
    names = [(track.label or track.language).replace('"', "'") for track in tracks]
    for track, name in zip(tracks, names, strict=True):
        name = name if names.count(name) == 1 else f"{name} ({track.language})"
        lines.append(
            f'#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="{_CAPTIONS}",NAME="{" ".join(name.split())}",'
            f'LANGUAGE="{track.language}",AUTOSELECT=YES,URI="hls/captions/{track.language}.m3u8{query}"'
        )
    shared = f"RESOLUTION={info.width}x{info.height},FRAME-RATE={info.frame_rate:.3f},CLOSED-CAPTIONS=NONE"
    shared += f',SUBTITLES="{_CAPTIONS}"' * bool(tracks)
    for rendition in renditions:
        lines.append(f'#EXT-X-STREAM-INF:BANDWIDTH={rendition.bandwidth},CODECS="{rendition.codecs}",{shared}')
        lines.append(f"hls/{name_of(rendition)}.m3u8{query}")
    return _text(lines)


def media(segments: Sequence[tuple[str, float]], query: str, is_live: bool = False, was_live: bool = False) -> str:
    """Of URLs with their seconds. A playlist keeps its type when its video ends."""
    target = max(int(max(seconds for _, seconds in segments) + 0.5), 1)
    lines = [*_HEAD, f"#EXT-X-TARGETDURATION:{target}", "#EXT-X-MEDIA-SEQUENCE:0"]
    lines.append(f"#EXT-X-PLAYLIST-TYPE:{'EVENT' if was_live else 'VOD'}")
    for url, seconds in segments:
        lines += f"#EXTINF:{seconds:.6f},", url + query
    return _text(lines if is_live else [*lines, "#EXT-X-ENDLIST"])


def synchronised(webvtt: str, first_timestamp: int) -> str:
    return webvtt.replace("WEBVTT\n", f"WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:{first_timestamp},LOCAL:00:00:00.000\n", 1)


def _text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
