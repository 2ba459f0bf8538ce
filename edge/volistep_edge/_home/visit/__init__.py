"""A visit as it happens: the headset, the open pages, and the exercise under way."""
