"""The long-running processes: API, scheduler, and all of them under `serve`."""
