"""Upload links: a browser sends one video with no key, in one request or by tus."""

import math
import time
from contextlib import suppress
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Annotated

import anyio
from fastapi import APIRouter, Depends, Path, Query, Response

from fgs import OptionError, SourceError
from fgs.hosting.options import library_options

from ..database import upload_links, uploads
from ..database.connection import new_id
from ..database.upload_links import Terms
from ..failures import Conflict, Missing, TaskError
from ..schemas import Upload, UploadLink, Video
from . import tus
from .body import JSON_ONLY
from .context import Context, Id
from .intake import Submission
from .parameters import UploadLinkBody, UploadQuery
from .problems import documented
from .tus_routes import PATCH_BODY, PATCH_REFUSALS, REFUSALS
from .video_routes import FILE_BODY, UPLOAD_REFUSALS

router = APIRouter(prefix="/v1/upload-links", tags=["upload links"])

_SENDING = documented(UPLOAD_REFUSALS | {409: "The link has been used.", 422: "The body is not a video."})


def _terms(context: Context, token: Annotated[str, Path(description="The end of the link's URL.")]) -> Terms:
    """`Access` has checked the token."""
    return context.database.run(upload_links.get, token.partition(".")[0])


LinkTerms = Annotated[Terms, Depends(_terms)]
NameQuery = Annotated[UploadQuery, Query()]


@router.post(
    "",
    status_code=HTTPStatus.CREATED,
    dependencies=JSON_ONLY,
    responses=documented({422: "An option or a limit is bad.", 429: "The key has too many unused links."}),
)
def make_upload_link(context: Context, body: UploadLinkBody | None = None) -> UploadLink:
    """Signs a URL that takes one video from any site, and encodes it with these options."""
    body, settings = body or UploadLinkBody.model_validate({}), context.node.settings
    library_options(options := body.options.given() if body.options else {})
    if (max_bytes := body.max_bytes or settings.max_upload_bytes) > settings.max_upload_bytes:
        raise OptionError(f"max_bytes is above this server's limit of {settings.max_upload_bytes} bytes")
    terms = Terms(new_id(), context.owner, body.name, options, max_bytes, math.ceil(time.time()) + body.expires_in)
    context.database.change(upload_links.add, terms, settings.max_queued)
    url = context.url(f"{router.prefix}/{context.service.signer.sign_upload(terms.id, int(terms.expires_at))}")
    return UploadLink(url=url, video=terms.id, max_bytes=max_bytes, expires_at=_moment(terms))


@router.put("/{token}", status_code=HTTPStatus.ACCEPTED, responses=_SENDING, openapi_extra=FILE_BODY)
async def send_by_link(context: Context, terms: LinkTerms, query: NameQuery) -> Video:
    """Takes the file as the raw body. `name` counts only if the link has none."""
    terms.check_unused()
    return await context.service.intake.add_video(context.request, _submission(context, terms, query.name))


@router.post(
    "/{token}",
    status_code=HTTPStatus.ACCEPTED,
    response_model=Video,
    responses={201: {"description": "An upload by tus has begun."}} | _SENDING,
    openapi_extra=FILE_BODY,
)
async def begin_by_link(context: Context, terms: LinkTerms, token: str, query: NameQuery) -> Video | Response:
    """The same as PUT; or with `Tus-Resumable`, begins an upload by tus in place of any unfinished one."""
    if "tus-resumable" not in context.request.headers:
        return await send_by_link(context, terms, query)
    upload = tus.new_upload(context.request, context.node, terms.name or query.name, terms.max_bytes)
    await anyio.to_thread.run_sync(context.service.intake.begin_upload, terms.owner, upload, terms.id)
    return tus.created(_within(terms, upload), context.path(f"{router.prefix}/{token}/{upload.id}"))


@router.options("/{token}", status_code=HTTPStatus.NO_CONTENT, responses=documented({}))
async def describe_link(terms: LinkTerms) -> Response:
    return tus.capabilities(terms.max_bytes)


@router.head("/{token}/{id}", response_class=Response, responses=documented(REFUSALS))
async def get_offset_by_link(context: Context, terms: LinkTerms, upload_id: Id) -> Response:
    upload = await anyio.to_thread.run_sync(_upload_of, context, terms, upload_id)
    # The node that took the last byte may have died before it made the video.
    return tus.described(await _encoded_if_finished(context, terms, upload))


@router.patch(
    "/{token}/{id}", status_code=HTTPStatus.NO_CONTENT, responses=documented(PATCH_REFUSALS), openapi_extra=PATCH_BODY
)
async def extend_by_link(context: Context, terms: LinkTerms, upload_id: Id) -> Response:
    """The last byte makes the video. A file that is not video gets 422, and the link can be used again."""
    upload = await anyio.to_thread.run_sync(_upload_of, context, terms, upload_id)
    upload = await tus.receive(context.request, context.node, terms.owner, upload)
    return tus.extended(await _encoded_if_finished(context, terms, upload))


@router.delete("/{token}/{id}", status_code=HTTPStatus.NO_CONTENT, responses=documented(REFUSALS))
def terminate_by_link(context: Context, terms: LinkTerms, upload_id: Id) -> None:
    _upload_of(context, terms, upload_id)
    terms.check_unused()
    context.deleted(context.database.change(uploads.remove, terms.owner, upload_id))


def _upload_of(context: Context, terms: Terms, upload_id: str) -> Upload:
    tus.check_version(context.request)
    if upload_id != terms.upload:
        raise Missing("upload", upload_id)
    if (size := terms.used_bytes) is None:
        return context.database.run(uploads.get, terms.owner, upload_id)
    return Upload(id=upload_id, name=None, size=size, received=size, metadata=None, expires_at=_moment(terms))


async def _encoded_if_finished(context: Context, terms: Terms, upload: Upload) -> Upload:
    if upload.received == upload.size and terms.used_bytes is None:
        try:
            await context.service.intake.encode_upload(upload.id, _submission(context, terms, upload.name))
        except (Missing, Conflict):
            # Another request may have made the video meanwhile.
            now = await anyio.to_thread.run_sync(context.database.run, upload_links.get, terms.id)
            if (now.upload, now.used_bytes) != (upload.id, upload.size):
                raise
        except (SourceError, TaskError):
            with suppress(Missing):
                await anyio.to_thread.run_sync(_remove, context, terms.owner, upload.id)
            raise
    return _within(terms, upload)


def _remove(context: Context, owner: str, upload_id: str) -> None:
    context.deleted(context.database.change(uploads.remove, owner, upload_id))


def _submission(context: Context, terms: Terms, name: str | None) -> Submission:
    return Submission(terms.owner, context.request.state.request_id, None, terms.name or name, terms.options, terms)


def _within(terms: Terms, upload: Upload) -> Upload:
    return upload.model_copy(update={"expires_at": min(upload.expires_at, _moment(terms))})


def _moment(terms: Terms) -> datetime:
    return datetime.fromtimestamp(terms.expires_at, UTC)
