"""What a supervisor, a load balancer and Prometheus ask."""

from contextlib import suppress

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from .. import metrics
from ..database import messages, nodes, renders, videos
from ..failures import DATABASE_OUTAGES
from ..schemas import Health
from .context import Context
from .problems import documented

router = APIRouter(tags=["operation"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_health() -> Health:
    """Answers as long as the web process does."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented({}))
async def check_readiness(context: Context) -> Health:
    """Answers 503, with the reason, unless the database and the storage do."""
    await context.service.readiness.check()
    return Health(status="ok")


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def get_metrics(context: Context) -> Response:
    """In the text format of Prometheus."""
    # An outage is when the other figures are needed most.
    with suppress(*DATABASE_OUTAGES):
        for state, count in context.database.run(videos.count_by_state).items():
            metrics.VIDEOS.labels(state).set(count)
        for queue, count in context.database.run(nodes.workers).items():
            metrics.WORKERS.labels(queue).set(count)
        metrics.RENDER_BYTES.set(context.database.run(renders.stored_bytes))
        metrics.WAITING_WEBHOOKS.set(context.database.run(messages.count))
    return Response(generate_latest(metrics.REGISTRY), media_type=CONTENT_TYPE_LATEST)
