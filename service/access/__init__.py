"""Who may call the service, as which tenant, and how often."""
