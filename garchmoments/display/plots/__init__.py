"""Pictures of the theory, and saving them. ``garchmoments.plots`` is the public part."""
