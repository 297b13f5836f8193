"""A site that takes a visitor's video and shows it. The key stays here, and the video never passes through.

FGS_URL=http://127.0.0.1:8000 FGS_KEY=KEY uvicorn examples.site:app --port 8080
"""

import os
from html import escape

from fastapi import FastAPI, HTTPException
from fastapi.responses import HTMLResponse

import fgs

SERVICE = os.environ.get("FGS_URL", "http://127.0.0.1:8000")
client = fgs.Client(SERVICE, key=os.environ.get("FGS_KEY"))
app = FastAPI()

UPLOAD_PAGE = """<!doctype html><title>Share a video</title>
<label>Your video <input type="file" accept="video/*"></label> <output></output>
<script>
  document.querySelector("input").onchange = async ({ target }) => {
    const link = await (await fetch("upload-link", { method: "POST" })).json();
    const answer = await fetch(link.url, { method: "PUT", body: target.files[0] });
    if (answer.ok) location = `watch/${link.video}`;
    else document.querySelector("output").textContent = (await answer.json()).detail;
  };
</script>"""


@app.get("/", response_class=HTMLResponse)
def upload_page() -> str:
    return UPLOAD_PAGE


@app.post("/upload-link")
def upload_link() -> dict[str, str]:
    """A real site would check here who is asking, and note whose video this will be."""
    link = client.upload_link(max_bytes=2 << 30, size="1080")
    return {"url": link["url"], "video": link["video"]}


@app.get("/watch/{video_id}", response_class=HTMLResponse)
def watch_page(video_id: str) -> str:
    try:
        video = client.describe(video_id)
    except fgs.RemoteError as error:
        raise HTTPException(error.status or 502) from error
    if video["state"] in ("queued", "encoding"):
        return (
            f'<!doctype html><meta http-equiv="refresh" content="1"><progress value="{video["progress"]}"></progress>'
        )
    if video["state"] != "ready":
        return f"<!doctype html><p>{escape(video['error'] or video['state'])}"
    link = client.link(video_id, expires_in=4 * 3600)
    captions = "".join(
        f'<track kind="captions" srclang="{escape(each["language"])}" src="{escape(each["url"])}">'
        for each in link["captions"]
    )
    return f"""<!doctype html><title>Watch</title>
<script type="module" src="{escape(SERVICE)}/web/fgs-player.js"></script>
<fgs-player crossorigin src="{escape(link["url"])}" poster="{escape(link["thumbnail_url"])}">
  <track kind="metadata" label="thumbnails" src="{escape(link["storyboard_url"])}">{captions}
</fgs-player>
<p><a href="{escape(link["hls_url"])}">For a television</a>"""
