"""The life of a job. The database is its only record, and the broker only wakes workers."""
