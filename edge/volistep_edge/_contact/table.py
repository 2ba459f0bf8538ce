"""A contact report as lines of text."""

from volistep_edge._contact.check import ContactReport, Electrode
from volistep_edge._printable import printable


def report_lines(report: ContactReport, most_lines: int | None = None) -> list[str]:
    """Where `most_lines` cannot hold every electrode, the poor ones come first."""
    battery = "unknown" if report.battery_percent is None else f"{report.battery_percent:.0f}%"
    footer = [
        f"{report.seconds:.0f} s, {report.lost_percent:.1f}% lost "
        f"({report.recently_lost_percent:.1f}% lately), battery {battery}",
        *report.advice,
    ]
    electrodes = list(report.electrodes)
    if most_lines is not None and 1 + len(electrodes) + len(footer) > most_lines:
        electrodes.sort(key=lambda electrode: electrode.verdict == "good")
        shown = max(1, most_lines - len(footer) - 2)
        hidden, electrodes = electrodes[shown:], electrodes[:shown]
        footer.insert(
            0, f"and {len(hidden)} more, {sum(each.verdict == 'good' for each in hidden)} of them good"
        )
    width = max(len(printable(electrode.name)) for electrode in electrodes)
    header = f"{'':{width}} verdict  EEG µV  mains"
    return [header, *(_line(electrode, width) for electrode in electrodes), *footer]


def _line(electrode: Electrode, width: int) -> str:
    figures = "" if electrode.signal_uv is None else f"{electrode.signal_uv:7.0f} {electrode.mains_uv:6.0f}"
    return f"{printable(electrode.name):{width}} {electrode.verdict:7} {figures}  {electrode.advice}".rstrip()
