"""Encodes as durable jobs. DBOS keeps the queue, and runs again what a restart interrupted."""

import logging
import threading
from functools import partial

from dbos import DBOS, DBOSPortableJSONSerializer, SetWorkflowID

from .catalogue import UNFINISHED, Catalogue
from .child import Child, TaskError
from .folder import ENCODED, UPLOAD, DataFolder
from .schemas import Info

_QUEUE = "cpu"
# DBOS resumes only jobs of the same version, so this must not follow the package's.
_WORKFLOW_VERSION = "1"
_MOST_ATTEMPTS = 3
_POLLING_SECONDS = 0.2

_log = logging.getLogger(__name__)


class _ShuttingDown(BaseException):
    """DBOS records an `Exception` as the end of a job. This leaves the job pending for the next start."""


class Jobs:
    """One for each process, as DBOS is. Encodes run one at a time, since each uses every core."""

    def __init__(self, folder: DataFolder, catalogue: Catalogue, threads: int) -> None:
        self._folder, self._catalogue, self._threads = folder, catalogue, threads
        # Guards the next two fields, so that no child starts after a delete or a shutdown.
        self._changed = threading.Condition()
        self._running: dict[str, Child] = {}
        self._closing = False

        @DBOS.step(name="encode_file")
        def encode_file(video_id: str) -> None:
            self._run(video_id)

        # The catalogue limits the attempts instead, because it can tell a crash from an orderly restart.
        @DBOS.workflow(name="encode_video", max_recovery_attempts=None)
        def encode_video(video_id: str) -> None:
            encode_file(video_id)

        self._workflow = encode_video

    def start(self) -> None:
        DBOS(
            config={
                "name": "fgs",
                "system_database_url": self._folder.jobs_url.render_as_string(),
                "application_version": _WORKFLOW_VERSION,
                "executor_id": "embedded",
                "serializer": DBOSPortableJSONSerializer(),
                "log_level": "WARNING",
            }
        )
        DBOS.launch()
        DBOS.register_queue(_QUEUE, worker_concurrency=1, polling_interval_sec=_POLLING_SECONDS)
        # A crash can fall between the catalogue and the queue, and a full disk can end a job unrecorded.
        for video_id, state in self._catalogue.states().items():
            if state in UNFINISHED:
                job = DBOS.get_workflow_status(video_id)
                if job is not None and job.status == "ERROR":
                    DBOS.delete_workflow(video_id)
                self.submit(video_id)

    def submit(self, video_id: str) -> None:
        """Submitting a video twice queues it once."""
        with SetWorkflowID(video_id):
            DBOS.enqueue_workflow(_QUEUE, self._workflow, video_id)

    def stop(self, video_id: str) -> None:
        """Ends the encode of a video that has left the catalogue. A queued job will find nothing to do."""
        with self._changed:
            if child := self._running.get(video_id):
                child.kill()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            for child in self._running.values():
                child.kill()
            self._changed.wait_for(lambda: not self._running, timeout=10)
        DBOS.destroy()

    def _run(self, video_id: str) -> None:
        try:
            if child := self._begin(video_id):
                self._follow(video_id, child)
        except TaskError as error:
            self._fail(video_id, str(error))
        except Exception:
            _log.exception("the encode of %s failed", video_id)
            self._fail(video_id, "the server could not run the encode; its log has the cause")

    def _begin(self, video_id: str) -> Child | None:
        with self._changed:
            if self._closing:
                raise _ShuttingDown
            video = self._catalogue.find(video_id)
            if video is None or video.state not in UNFINISHED:
                return None
            if self._catalogue.start_attempt(video_id) > _MOST_ATTEMPTS:
                raise TaskError(f"the server crashed {_MOST_ATTEMPTS} times during this encode")
            threads = min(video.options.get("threads", self._threads), self._threads)
            options = video.options | {"threads": threads}
            child = Child(self._folder.of(video_id), "encode", source=UPLOAD, output=ENCODED, options=options)
            self._running[video_id] = child
            return child

    def _follow(self, video_id: str, child: Child) -> None:
        try:
            with child:
                info = Info.model_validate(child.result(partial(self._catalogue.set_progress, video_id)))
            self._folder.make_durable(video_id, ENCODED)
            self._catalogue.set_ready(video_id, info)
            self._folder.keep_only(video_id, ENCODED)
        except TaskError:
            if not self._closing:
                raise
            self._catalogue.withdraw_attempt(video_id)
            self._folder.keep_only(video_id, UPLOAD)
            raise _ShuttingDown from None
        finally:
            with self._changed:
                del self._running[video_id]
                self._changed.notify_all()

    def _fail(self, video_id: str, reason: str) -> None:
        # The files go first: if the disk is full, that makes room to record the failure.
        self._folder.remove(video_id)
        self._catalogue.set_failed(video_id, reason)
