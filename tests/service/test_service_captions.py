"""Captions as people save them, read back by webvtt-py; and those that a source has."""

import subprocess

import pytest
import webvtt

import fgs
from service.captions.reading import read_cues
from service.captions.webvtt import write
from tests.service.rigging import OTHER, needs

SRT = "1\n00:00:01,000 --> 00:00:02,500\n“Café” – 5 €\nà deux\n\n2\n01:00:03,040 --> 01:00:04,000\n42\n"
VTT = "WEBVTT\n\n00:00:01.000 --> 00:00:02.500\n“Café” – 5 €\nà deux\n\n01:00:03.040 --> 01:00:04.000\n42\n"
NAMED = VTT.replace("\n00:00:01", "\nfirst\n00:00:01").replace(
    "\n01:00:03", "\nNOTE to self\nmore\n\nthe end\n01:00:03"
)
SAVED = {
    **{
        name: SRT.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "CRLF": SRT.replace("\n", "\r\n").encode("utf-16"),
    "CR": SRT.replace("\n", "\r").encode(),
    "CR twice": SRT.replace("\n", "\r\r\n").encode(),
    "blank rows": f"\n \n{SRT}\n\n".replace("\n", "\n\n").encode(),
    "no blank rows": SRT.replace("\n\n", "\n").encode(),
    "spaces": SRT.replace("\n", " \t\n").encode(),
    "no last line end": SRT.strip().encode(),
    "out of order": "\n\n".join(SRT.split("\n\n")[::-1]).encode(),
    "joined files": SRT.replace("\n2\n", "\n\ufeff1\n").encode(),
    "short times": SRT.replace("00:00:01,000 --> 00:00:02,500", "0:01->00:02.5").encode(),
    "a position": SRT.replace("02,500", "02,500 X1:40 X2:600")
    .replace("à deux", "{\\an8}<font size=9>à deux</font>")
    .encode(),
    "WebVTT": VTT.encode(),
    "no header": VTT.removeprefix("WEBVTT\n\n").encode(),
    "names and notes": NAMED.replace(
        "WEBVTT\n", "WEBVTT - x\nKind: captions\n\nSTYLE\n::cue { color: red }\n"
    ).encode(),
}


def converted(data, language="fr", charset=None):
    return write(read_cues(data, language, charset))


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same(form):
    assert converted(SAVED[form]) == VTT


def test_other_code_pages_go_by_the_language_or_the_charset():
    text = SRT.replace("“Café” – 5 €\nà deux", "Привет")
    assert "Привет" in converted(text.encode("cp1251"), "ru")
    assert "Привет" in converted(text.encode("koi8-r"), "ru", "koi8-r")


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("<script>alert(1)</script> & a < b", "&lt;script&gt;alert(1)&lt;/script&gt; &amp; a &lt; b"),
        ("<I>so</I> <b onclick=x>", "<i>so</i> &lt;b onclick=x&gt;"),
        ("<v Ann><c.red>Hi</c> &amp; &lt;i&gt; R&D", "<v Ann><c.red>Hi</c> &amp; &lt;i&gt; R&amp;D"),
        ("this --> that\0", "this --&gt; that"),
        ("a&#10;&#10;00:05.000 --&gt; 00:06.000<br>b", "a\n00:05.000 --&gt; 00:06.000\nb"),
        ("NOTE the door", "NOTE the door"),
    ],
)
def test_text_stays_text(given, kept):
    text = converted(f"00:01.000 --> 00:02.000 line:0 <b>\n{given}\n".encode())
    assert text == f"WEBVTT\n\n00:00:01.000 --> 00:00:02.000 line:0\n{kept}\n"
    assert len(webvtt.from_string(text)) == 1


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not SRT or WebVTT"),
        (b"[Script Info]\nDialogue: 0,0:00:01.00,0:00:02.00,,Hi", "not SRT or WebVTT"),
        (b"\x81\x8d\xff\x00\x01", "not text"),
        (SRT.replace("02,500", "00,500").encode(), "line 2 .* ends before it starts"),
        (SRT.replace("01:00:03,040", "01:00:0x,040").encode(), "line 7 .* times unlike"),
        (SRT.replace("01:00:03,040 -->", "01:00:03,040 -").encode(), "line 7 .* times unlike"),
        (SRT.replace("01:00:04", "01:00:74").encode(), "line 7 .* times unlike"),
        (b"00:01.000 --> 00:02.000\n", "no text"),
    ],
)
def test_what_cannot_be_read_is_named(data, cause):
    with pytest.raises(fgs.SourceError, match=cause):
        converted(data)


def test_captions_are_put_replaced_linked_and_deleted(server, ready, stranger):
    url = f"{ready}/captions/pt-BR"
    assert server.http.put(url.lower(), content=SRT.replace("42", "old")).status_code == 201
    old = server.http.get(url)
    assert server.http.put(f"{url}?label=Português", content=SAVED["CRLF"]).status_code == 200
    server.assert_problem(server.http.put(url, content=b"text"), 422, "not SRT")
    server.assert_problem(server.http.put(url, content=bytes(3 << 20)), 413, "2097152")
    server.assert_problem(server.http.put(f"{ready}/captions/english", content=SRT), 422, "language")
    server.assert_problem(server.http.put(url, content=SRT, headers=OTHER), 404, "no video")
    assert server.status(ready)["captions"] == [{"language": "pt-BR", "label": "Português"}]

    (linked,) = server.http.post(f"{ready}/links").json()["captions"]
    answer = stranger.get(linked["url"], headers={"If-None-Match": old.headers["etag"]})
    assert (answer.text, answer.headers["content-type"]) == (VTT, "text/vtt; charset=utf-8")
    assert stranger.put(linked["url"], content=SRT).status_code == stranger.delete(linked["url"]).status_code == 401
    assert [server.http.delete(url).status_code for _ in range(2)] == [204, 404]
    server.assert_problem(server.http.get(url), 404, "pt-BR")


def test_the_number_of_languages_has_a_limit(server):
    upload = server.http.post("/v1/uploads", content=b"x").json()["id"]
    batch = server.http.post("/v1/batches", json={"items": [{"upload": upload}], "options": {"backend": "cuda"}}).json()
    path = f"/v1/videos/{batch['items'][0]['id']}"
    answers = [server.http.put(f"{path}/captions/en-x-{number}", content=SRT) for number in range(51)]
    assert {answer.status_code for answer in answers[:50]} == {201}
    server.assert_problem(answers[50], 409, "at most 50")
    server.http.delete(path)


@needs("ffmpeg")
@pytest.mark.parametrize(("name", "codecs"), [("a.mkv", ("srt", "ass", "webvtt")), ("a.mp4", ("mov_text",) * 3)])
def test_a_sources_own_subtitles_are_trimmed_with_it(server, clip, tmp_path, name, codecs):
    cues = [("00,000", "00,900", "gone"), ("01,000", "02,500", "<i>é</i>, 1 > 2\nnext"), ("03,000", "09,000", "last")]
    (tmp_path / "a.srt").write_text("".join(f"1\n00:00:{a} --> 00:00:{b}\n{text}\n\n" for a, b, text in cues))
    command = ["ffmpeg", "-v", "error", "-i", clip, "-i", "a.srt", "-map", "0", "-c:v", "libx264"]
    for number, (codec, language) in enumerate(zip(codecs, ("fre", "fra", "und"), strict=True)):
        command += ["-map", "1", f"-c:s:{number}", codec, f"-metadata:s:s:{number}", f"language={language}"]
    subprocess.run([*command, name], cwd=tmp_path, check=True)
    path = server.upload(tmp_path / name, start=1.5, end=3.5, preset="fast")
    languages = [each["language"] for each in server.finished(path)["captions"]]
    assert languages == ["fr", "fr-x-2", "und"]
    for language in languages:
        got = [
            (cue.start, cue.end, cue.raw_text)
            for cue in webvtt.from_string(server.http.get(f"{path}/captions/{language}").text)
        ]
        assert got == [
            ("00:00:00.000", "00:00:01.000", "<i>é</i>, 1 &gt; 2\nnext"),
            ("00:00:01.500", "00:00:02.000", "last"),
        ]
