"""Where sources and videos are kept: a folder on this machine, or an S3 bucket."""
