"""What every request passes through before it reaches a route, so that no route can forget it."""
