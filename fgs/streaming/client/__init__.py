"""Videos at the other end of HTTP: on our service, or as one file on any server that honours Range."""
