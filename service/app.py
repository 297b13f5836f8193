"""The web application."""

from fastapi import FastAPI

from .access import SameSiteOnly
from .problems import install_handlers
from .routes import router
from .schemas import Health
from .videos import Videos


def create_app(videos: Videos, loopback_name: str | None) -> FastAPI:
    app = FastAPI(
        title="fgs",
        summary="Upload a video once; download it at any bit rate.",
        version="1",
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.videos = videos
    app.add_middleware(SameSiteOnly, loopback_name=loopback_name)
    install_handlers(app)
    app.include_router(router)
    app.add_api_route("/healthz", check_health, tags=["operation"])
    return app


async def check_health() -> Health:
    """Answers as long as the web process does."""
    return Health(status="ok")
