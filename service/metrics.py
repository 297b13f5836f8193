"""What one process counts for Prometheus. Figures of the whole service are read from the database when asked for."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)

REQUESTS = Counter("fgs_http_requests", "Requests answered.", ["method", "route", "status"], registry=REGISTRY)
FIRST_BYTE_SECONDS = Histogram(
    "fgs_http_first_byte_seconds", "From a request's head to its answer's.", ["route"], registry=REGISTRY
)
SENT_BYTES = Counter("fgs_http_sent_bytes", "Of response bodies.", ["route"], registry=REGISTRY)
RECEIVED_BYTES = Counter("fgs_upload_bytes", "Of uploads.", registry=REGISTRY)
READ_BYTES = Counter("fgs_storage_read_bytes", "Read from storage in ranges, as streams are.", registry=REGISTRY)
SOURCE_BYTES = Counter("fgs_source_read_bytes", "Of sources, fetched from storage.", registry=REGISTRY)
WEBHOOKS = Counter("fgs_webhooks", "Attempts to deliver one.", ["outcome"], registry=REGISTRY)

STAGE_SECONDS = Histogram(
    "fgs_stage_seconds",
    "The time that one task of a stage took.",
    ["stage", "outcome"],
    buckets=(0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000),
    registry=REGISTRY,
)
STAGE_FRAMES = Counter("fgs_stage_frames", "Pictures that a stage has handled.", ["stage"], registry=REGISTRY)
RUNNING_TASKS = Gauge("fgs_running_tasks", "Tasks under way in this process.", ["stage"], registry=REGISTRY)
RECOVERED = Counter("fgs_recovered_workflows", "Jobs and tasks taken back from lost workers.", registry=REGISTRY)

VIDEOS = Gauge("fgs_videos", "In the whole service.", ["state"], registry=REGISTRY)
WORKERS = Gauge("fgs_workers", "Alive in the whole service.", ["queue"], registry=REGISTRY)
RENDER_BYTES = Gauge("fgs_render_cache_bytes", "In the whole service.", registry=REGISTRY)
WAITING_WEBHOOKS = Gauge("fgs_waiting_webhooks", "Not delivered yet, in the whole service.", registry=REGISTRY)
