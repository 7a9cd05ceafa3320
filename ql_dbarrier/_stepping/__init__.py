"""What every time stepper shares: the events in order, today's state, theta, the refusals and one way to bump."""
