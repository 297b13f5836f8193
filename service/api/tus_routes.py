"""Resumable uploads with a key."""

from http import HTTPStatus
from typing import Annotated, Any

import anyio
from fastapi import APIRouter, Query, Response

from ..database import uploads
from . import tus
from .context import BINARY, Context, Id
from .parameters import UploadQuery
from .problems import documented
from .video_routes import UPLOAD_REFUSALS

router = APIRouter(prefix="/v1/tus", tags=["tus"], default_response_class=Response)

REFUSALS = {404: "There is no such upload.", 412: "The header Tus-Resumable is not 1.0.0."}
PATCH_REFUSALS = REFUSALS | {409: "The Upload-Offset is not the upload's.", 415: "The Content-Type is wrong."}
PATCH_BODY: dict[str, Any] = {"requestBody": {"required": True, "content": {tus.MEDIA_TYPE: BINARY}}}


@router.options("/", include_in_schema=False)
@router.options("", status_code=HTTPStatus.NO_CONTENT, responses=documented({}))
async def describe_tus(context: Context) -> Response:
    """Gives the version, the extensions and the largest size."""
    return tus.capabilities(context.node.settings.max_upload_bytes)


@router.post("/", include_in_schema=False)
@router.post("", status_code=HTTPStatus.CREATED, responses=documented(UPLOAD_REFUSALS | {412: REFUSALS[412]}))
def create_upload(context: Context, query: Annotated[UploadQuery, Query()]) -> Response:
    """Begins an upload of `Upload-Length` bytes. `Location` ends in its id, for a video or a batch to take."""
    upload = tus.new_upload(context.request, context.node, query.name, context.node.settings.max_upload_bytes)
    context.service.intake.begin_upload(context.owner, upload)
    return tus.created(upload, context.path(f"{router.prefix}/{upload.id}"))


@router.head("/{id}", responses=documented(REFUSALS))
def get_offset(context: Context, upload_id: Id) -> Response:
    """Gives the `Upload-Offset` to go on from."""
    tus.check_version(context.request)
    return tus.described(context.database.run(uploads.get, context.owner, upload_id))


@router.patch(
    "/{id}", status_code=HTTPStatus.NO_CONTENT, responses=documented(PATCH_REFUSALS), openapi_extra=PATCH_BODY
)
async def extend_upload(context: Context, upload_id: Id) -> Response:
    """Takes the bytes from `Upload-Offset` on."""
    tus.check_version(context.request)
    upload = await anyio.to_thread.run_sync(context.database.run, uploads.get, context.owner, upload_id)
    return tus.extended(await tus.receive(context.request, context.node, context.owner, upload))


@router.delete("/{id}", status_code=HTTPStatus.NO_CONTENT, responses=documented(REFUSALS))
def terminate_upload(context: Context, upload_id: Id) -> Response:
    tus.check_version(context.request)
    context.deleted(context.database.change(uploads.remove, context.owner, upload_id))
    return Response(status_code=HTTPStatus.NO_CONTENT)
