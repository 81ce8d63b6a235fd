"""MinIO's settings and its command line."""
