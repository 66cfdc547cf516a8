"""Tell other systems that a job has ended, as Standard Webhooks specifies."""
