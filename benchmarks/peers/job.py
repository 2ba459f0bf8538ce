"""The job that every stack does. Each is a module with a `Stack` class, made from the folder of `fitting`.

`Stack.decide` takes counts of shape (CHUNK_SAMPLES, n_channels) and returns the probability of walking.
"""

CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C3 C1 Cz C2 C4 CP3 CPz CP4 Pz Oz".split()  # noqa: SIM905
RATE_HZ = 250
CHUNK_SAMPLES = 10
CHUNK_S = CHUNK_SAMPLES / RATE_HZ
WINDOW_SAMPLES = 250
BAND_HZ = (8.0, 30.0)
FILTER_ORDER = 4
CSP_FILTERS = 6
