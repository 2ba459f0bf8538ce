"""How well a model would have driven an orthosis. Needs nothing beyond the runtime's install."""
