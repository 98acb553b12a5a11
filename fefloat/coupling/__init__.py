"""The coupling of the flow and the bodies: the only layer that knows both."""
