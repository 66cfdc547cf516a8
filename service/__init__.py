"""The service around the engine: HTTP API, storage, job life cycle and command line."""
