"""The Celery worker: claim a job, call the engine, store the result."""
