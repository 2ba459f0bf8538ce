"""Simulated EEG as text tables, and the forms in which such text gets saved."""

import re

import numpy as np

NOISE_UV = np.random.default_rng(0).normal(0, 20, (2500, 3)).round(3)


def table_text(columns, delimiter=",", *, header=True):
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    return "".join(delimiter.join(map(str, row)) + "\n" for row in ([columns, *rows] if header else rows))


def plain(values_uv=NOISE_UV, rate_hz=250, unit="", **extra):
    times = {"time": np.round(np.arange(len(values_uv)) / rate_hz, 6)}
    return (
        times
        | {f"{name}{unit}": values_uv[:, index] for index, name in enumerate(["C3", "Cz", "C4"])}
        | extra
    )


def microvolts(recording):
    return recording.counts * recording.info.microvolts_per_count


def essence(recording):
    info = recording.info
    motion = None if recording.acceleration_g is None else recording.acceleration_g.tobytes()
    return (
        info.channels,
        info.rate_hz,
        recording.counts.tobytes(),
        recording.gaps.tobytes(),
        recording.events,
        motion,
    )


def _each_line(text, change):
    return "".join(f"{line if line.startswith('%') else change(line)}\n" for line in text.splitlines())


def _european(text):
    return _each_line(text, lambda line: line.replace(",", ";").replace(".", ","))


def _grouped(text):
    return re.sub(r"(?<![\d,:])(\d{1,3})(\d{3},\d)", r"\1.\2", _european(text))


def _padded(text):
    width = max(line.count(",") for line in text.splitlines()) + 2
    return "".join(line + "," * (width - line.count(",")) + "\n" for line in text.splitlines())


def _spaced(text, spacer):
    lines = text.splitlines(keepends=True)
    return "".join([spacer, *lines[:-2], spacer, *lines[-2:], spacer, spacer])


# Each takes comma-separated text with decimal points, and keeps its meaning.
SAVED_FORMS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: f"Séance n° 1\n{text}".encode("cp1252"),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "decimal commas": lambda text: _european(text).encode(),
    "thousands separators": lambda text: _grouped(text).encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "spaces after commas": lambda text: text.replace(",", ", ").encode(),
    "quoted cells": lambda text: _each_line(text, lambda line: '"' + line.replace(",", '","') + '"').encode(),
    "title rows": lambda text: f"2024\nSession 3, left foot\nExported,2024-05-01\n\n{text}".encode(),
    "a separator hint": lambda text: f"sep=;\n{_european(text)}".encode(),
    "padded by a spreadsheet": lambda text: _padded(f"Session 3\n{text}").encode(),
    "empty lines": lambda text: _spaced(text, "\n").encode(),
    "empty rows": lambda text: _spaced(text, ",,,\n").encode(),
    "a footer": lambda text: f"{text}End of recording\n".encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "doubled cr": lambda text: text.replace("\n", "\r\r\n").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "a cut last line": lambda text: (text + text.splitlines()[-1][:5]).encode(),
    "zeros after a power cut": lambda text: text.encode() + bytes(600),
    "minus signs": lambda text: text.replace("-", "\N{MINUS SIGN}").encode(),
}
