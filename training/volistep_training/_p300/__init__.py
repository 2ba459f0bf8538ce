"""The P300 decoder: from flashes marked in recordings to a model that the menu can use."""
