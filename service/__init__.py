"""The HTTP service behind `fgs serve`. Its interface is the routes in docs/service.md, not these modules."""
