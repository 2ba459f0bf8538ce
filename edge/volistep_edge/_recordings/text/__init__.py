"""Tables of text as recorders, people and spreadsheets save them. Nothing here knows about EEG."""
