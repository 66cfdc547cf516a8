"""From bytes or plain data to a checked request, or to a list of all its faults."""
