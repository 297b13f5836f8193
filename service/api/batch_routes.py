"""Uploading many sources, and encoding them as a batch."""

from functools import partial
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..database import batches, uploads
from ..schemas import Batch, BatchPage, Upload, UploadPage
from . import events
from .body import JSON_ONLY
from .context import DEFERRED, Context, Id, IdempotencyKey
from .intake import Submission
from .parameters import BatchBody, PageQuery, UploadQuery
from .problems import documented
from .video_routes import FILE_BODY, UPLOAD_REFUSALS

router = APIRouter(prefix="/v1", tags=["batches"])

_NO_UPLOAD = documented({404: "There is no such upload. It may have expired, or a video or a batch has taken it."})
_NO_BATCH = documented({404: "There is no such batch."})


@router.post("/uploads", status_code=HTTPStatus.CREATED, responses=documented(UPLOAD_REFUSALS), openapi_extra=FILE_BODY)
async def upload_source(
    context: Context, response: Response, query: Annotated[UploadQuery, Query()], idempotency_key: IdempotencyKey = None
) -> Upload:
    """Keeps the raw body until a video or a batch takes it. Nothing looks at the file before then."""
    submission = Submission(context.owner, context.request.state.request_id, idempotency_key, query.name)
    upload = await context.service.intake.add_upload(context.request, submission)
    response.headers["Location"] = context.path(f"{router.prefix}/uploads/{upload.id}")
    return upload


@router.get("/uploads", responses=documented({422: "A parameter is bad."}))
def list_uploads(context: Context, query: Annotated[PageQuery, Query()]) -> UploadPage:
    """Lists the key's uploads that nothing has taken, finished or not, newest first."""
    return context.database.run(uploads.page, context.owner, query.limit, query.cursor)


@router.get("/uploads/{id}", responses=_NO_UPLOAD)
def get_upload(context: Context, upload_id: Id) -> Upload:
    return context.database.run(uploads.get, context.owner, upload_id)


@router.delete("/uploads/{id}", status_code=HTTPStatus.NO_CONTENT, responses=DEFERRED | _NO_UPLOAD)
def delete_upload(context: Context, upload_id: Id) -> Response:
    return context.deleted(context.database.change(uploads.remove, context.owner, upload_id))


@router.post(
    "/batches",
    status_code=HTTPStatus.ACCEPTED,
    dependencies=JSON_ONLY,
    responses=documented(
        {
            422: "An option is bad, an upload is unknown, or there are too many items. Nothing was queued.",
            429: UPLOAD_REFUSALS[429],
        }
    ),
)
def submit_batch(
    context: Context, response: Response, body: BatchBody, idempotency_key: IdempotencyKey = None
) -> Batch:
    """Makes a video of each item. A file that cannot be encoded fails alone."""
    batch = context.service.intake.add_batch(context.request.state.request_id, context.owner, idempotency_key, body)
    response.headers["Location"] = context.path(f"{router.prefix}/batches/{batch.id}")
    return batch


@router.get("/batches", responses=documented({422: "A parameter is bad."}))
def list_batches(context: Context, query: Annotated[PageQuery, Query()]) -> BatchPage:
    """Lists the key's batches without their videos, newest first."""
    return context.database.run(batches.page, context.owner, query.limit, query.cursor)


@router.get("/batches/{id}", responses=_NO_BATCH)
def get_batch(context: Context, batch_id: Id) -> Batch:
    return context.database.run(batches.get, context.owner, batch_id)


@router.get("/batches/{id}/events", response_class=Response, responses=events.DESCRIPTION | _NO_BATCH)
def follow_batch(context: Context, batch_id: Id) -> Response:
    """Sends the batch as server-sent events, until it is finished."""
    return events.follow(context.node, partial(get_batch, context, batch_id), lambda batch: batch.state == "finished")


@router.post("/batches/{id}/cancel", responses=_NO_BATCH)
def cancel_batch(context: Context, batch_id: Id) -> Batch:
    """Cancels the items that are unfinished."""
    context.deleted(context.database.change(batches.cancel, context.owner, batch_id))
    return get_batch(context, batch_id)


@router.post("/batches/{id}/retry", status_code=HTTPStatus.ACCEPTED, responses=_NO_BATCH)
def retry_batch(context: Context, batch_id: Id) -> Batch:
    """Queues again the items that are `retryable`."""
    batch = context.database.change(batches.retry, context.owner, batch_id)
    context.node.work_arrived.set()
    return batch


@router.delete("/batches/{id}", status_code=HTTPStatus.NO_CONTENT, responses=DEFERRED | _NO_BATCH)
def delete_batch(context: Context, batch_id: Id) -> Response:
    """Deletes the batch and all its videos."""
    return context.deleted(context.database.change(batches.remove, context.owner, batch_id))
