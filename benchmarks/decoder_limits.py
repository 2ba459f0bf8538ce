"""Where the default decoder holds and where it gives way. These are parts of `benchmarks.decoders`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from statistics import fmean

import numpy as np

from benchmarks.data import DATA
from benchmarks.imagery import (
    CLASSES,
    EYES_CLOSED,
    EYES_OPEN,
    FEET,
    FISTS,
    RESTING_PEOPLE,
    SCORE_HEADING,
    UNICORN,
    Task,
    decode,
    fit_model,
    print_table,
    read_run,
    score_cells,
    walking_share,
)
from models.build_generic import CHANNELS, RATE_HZ, leave_people_out, read_tasks
from tests.support import disturbances
from volistep_edge._decoding.chain import Chain
from volistep_edge._decoding.recentring import recentred
from volistep_edge._offline import Row
from volistep_edge._recordings.event_map import labelled_periods
from volistep_edge._recordings.recording import Event, Recording
from volistep_models._file import ModelFile
from volistep_training._fitting.generic import summarise_person
from volistep_training._fitting.own_labels import ASSISTED_WALKING
from volistep_training._scoring.scores import Tally, score

FOOTFALLS = DATA / "gait" / "ear" / "walk-50hz.csv"


@cache
def held_out(task: Task) -> list[tuple[ModelFile, Recording, list[Row]]]:
    models = [(fit_model(runs, task.events), test) for _, runs, test in task.folds()]
    return [(model, test, decode(model, test)) for model, test in models]


def _bouts(rows: list[Row]) -> list[tuple[float, float]]:
    """The walks that ended before the recording did."""
    changes_s = [row.time_s for before, row in pairwise(rows) if row.state != before.state]
    return list(zip(changes_s[::2], changes_s[1::2], strict=False))


def variants() -> None:
    options = {
        "Fz, C3, Cz, C4 only": {"channels": UNICORN[:4]},
        "Pz, PO7, Oz, PO8 only": {"channels": UNICORN[4:]},
        "asked for 0.5 a minute": {"false_starts_per_minute": 0.5},
        "asked for 0.2 a minute": {"false_starts_per_minute": 0.2},
    }

    def rows() -> Iterator[list[str]]:
        for name, chosen in options.items():
            for task in (FEET, FISTS):
                tallies = [
                    task.tally(decode(fit_model(runs, task.events, **chosen), test), test)
                    for _, runs, test in task.folds()
                ]
                yield [f"{task.name}, {name}", *score_cells(score(tallies))]

    print_table("The default with other channels and rates", ("Work", *SCORE_HEADING), rows())


def behaviour() -> None:
    fists = score(
        [Tally(CLASSES).add(rows, labelled_periods(test, {"T1": "walk"})) for _, test, rows in held_out(FEET)]
    )
    print(f"\nImagined fists start a feet model in {fists.hits} of {fists.imagery_periods} trials.")
    for task in (FEET, FISTS):
        delays_s = [
            end_s - period.onset_s
            for _, test, rows in held_out(task)
            for period in labelled_periods(test, task.events)
            for start_s, end_s in _bouts(rows)
            if period.label == "idle" and start_s <= period.onset_s < end_s
        ]
        middle_s, late_s = np.percentile(delays_s, [50, 90])
        print(
            f"{task.name}: {len(delays_s)} walks outlast their cue, by a median of {middle_s:.1f} s "
            f"(90th percentile {late_s:.1f} s, longest {max(delays_s):.1f} s)."
        )
        each = {}
        for (person, _, _), (_, test, rows) in zip(task.folds(), held_out(task), strict=True):
            each.setdefault(person, []).append(task.tally(rows, test))
        rates = sorted(score(tallies).false_starts_per_minute for tallies in each.values())
        print(f"{task.name}: false starts a minute by person: {', '.join(f'{rate:.1f}' for rate in rates)}.")

    def rows() -> Iterator[list[str]]:
        for task, people in ((FEET, RESTING_PEOPLE), (FISTS, (1, 2, 3))):
            for person in people:
                rested = decode(fit_model(task.runs(person), task.events), read_run(person, EYES_OPEN))
                shares = walking_share(rested), fmean(bool(row.doubt) for row in rested)
                yield [
                    f"S{person:03}, {task.name}",
                    str(sum(a.state == "stand" != b.state for a, b in pairwise(rested))),
                    *(f"{each:.1%}" for each in shares),
                ]

    print_table("One unbroken minute of rest, eyes open", ("Model", "Starts", "Walking", "Doubtful"), rows())


def doubt() -> None:
    troubles: dict[str, Callable[[Recording], Recording]] = {
        "none": lambda test: test,
        "all channels only 20 µV of white noise": disturbances.only_noise,
        "Cz only 20 µV of white noise": partial(disturbances.only_noise, channels=["Cz"]),
        "C3, Cz and C4 bridged": disturbances.bridged,
        "a blink each second, 150 µV": partial(disturbances.blinking, peak_uv=150),
        "a blink each second, 300 µV": disturbances.blinking,
        "jaw, 20 µV": disturbances.clenching,
        "Cz loose, 60 µV": partial(disturbances.loose, rms_uv=60),
        "Cz loose, 150 µV": disturbances.loose,
    }

    def row(name: str) -> list[str]:
        barred, ending, walking = [], [], []
        for model, test, _ in held_out(FEET):
            troubled = troubles[name](test)
            decisions = list(Chain(model, test.info, where=test.name).feed(troubled.counts, troubled.gaps))
            barred += [bool(decision.doubt) for decision in decisions]
            ending += [bool(decision.doubt_going_on) for decision in decisions]
            walking.append(walking_share(decode(model, troubled)))
        return [name, *(f"{fmean(shares):.0%}" for shares in (barred, ending, walking))]

    heading = ("Trouble", "May not start", "May not go on", "Walking")
    print_table("Simulated troubles throughout the feet test runs", heading, map(row, troubles))


def footfalls() -> None:
    """Shaking begins with each walk that the clean run gives. A run of fists serves as assisted walking."""

    def row(rms_uv: int) -> list[str]:
        kept: dict[bool, list[float]] = {False: [], True: []}
        for (person, runs, _), (plain, test, rows) in zip(FEET.folds(), held_out(FEET), strict=True):
            shaken = disturbances.footfalls(read_run(person, 4), FOOTFALLS, rms_uv)
            walked = replace(shaken, name="walked", events=(Event(5, 30, ASSISTED_WALKING),))
            bouts = _bouts(rows)
            for assisted, model in ((False, plain), (True, fit_model([*runs, walked], FEET.events))):
                # One walk at a time, so that the shaking of one cannot bar the start of the next.
                for start_s, end_s in bouts:
                    clip = slice(max(0, round((start_s - 8) * 5)) * 32, round(end_s * RATE_HZ))
                    piece = replace(test, counts=test.counts[clip], gaps=test.gaps[clip])
                    began_s = start_s - clip.start / RATE_HZ
                    piece = disturbances.footfalls(piece, FOOTFALLS, rms_uv, [(began_s, np.inf)])
                    kept[assisted] += [
                        row.state == "walk" for row in decode(model, piece)[:-1] if row.time_s > began_s + 0.1
                    ]
        return [f"{rms_uv} µV", *(f"{fmean(each):.0%}" for each in kept.values())]

    heading = ("Footfalls, RMS", "Walking time kept", "With assisted walking in calibration")
    print_table(
        "A real head's acceleration, mixed into the feet test runs", heading, map(row, (0, 10, 30, 100))
    )


def another_day() -> None:
    """The baseline is the test run's own first 30 s of cued rest, joined up, and nothing in it is scored."""

    def with_baseline(task: Task, test: Recording) -> tuple[Recording, list[Event]]:
        periods = labelled_periods(test, task.events)
        rests = [period for period in periods if period.label == "idle"][:8]
        time_s = np.arange(len(test.counts)) / RATE_HZ
        resting = np.any(
            [(time_s >= each.onset_s) & (time_s < each.onset_s + each.duration_s) for each in rests], axis=0
        )
        cut_s = rests[-1].onset_s + rests[-1].duration_s
        kept = resting | (time_s >= cut_s)
        removed_s = (~kept).sum() / RATE_HZ
        later = [
            replace(each, onset_s=each.onset_s - removed_s) for each in periods if each.onset_s > cut_s - 0.05
        ]
        return replace(test, counts=test.counts[kept], gaps=test.gaps[kept]), later

    def rows() -> Iterator[list[str]]:
        folds = [
            (model, *with_baseline(task, test)) for task in (FEET, FISTS) for model, test, _ in held_out(task)
        ]
        for day in ("the same day", "a simulated other day"):
            for recentre in (False, True):
                tallies = []
                for seed, (model, test, periods) in enumerate(folds):
                    today = test if day == "the same day" else disturbances.another_day(test, seed)
                    rows = decode(recentred(model) if recentre else model, today)
                    tallies.append(Tally(CLASSES).add(rows, periods))
                yield [day + ", recentred" * recentre, *score_cells(score(tallies))]

    print_table("Recentring: feet and fists, the second half of each run", ("Day", *SCORE_HEADING), rows())


def generic() -> None:
    tasks = read_tasks(DATA / "imagery" / "eegmmidb")
    models = {}

    def left_out(name: str) -> list[str]:
        people = {person: summarise_person(each, CHANNELS[name], RATE_HZ) for person, each in tasks.items()}
        models[name] = own = dict(leave_people_out(people))
        tallies = [
            FEET.tally(decode(own[person], read_run(person, 6)), read_run(person, 6)) for person in own
        ]
        return [name, *score_cells(score(tallies))]

    print_table(
        "Generic models: feet, run 6 of each person left out",
        ("Model", *SCORE_HEADING),
        map(left_out, CHANNELS),
    )
    priors = models["generic-unicorn"]
    for number, eyes in ((EYES_CLOSED, "closed"), (EYES_OPEN, "open")):
        shares = [
            walking_share(decode(priors[person], read_run(person, number))) for person in RESTING_PEOPLE
        ]
        print(
            f"Walking at rest with eyes {eyes}, S001 and S003: {', '.join(f'{each:.1%}' for each in shares)}"
        )

    def short(task: Task, trials: int) -> list[str]:
        alone, helped = [], []
        for person in task.numbers:
            for first in task.runs(person):
                cues = [event for event in first.events if task.events.get(event.label) == "walk"][:trials]
                early = tuple(event for event in first.events if event.onset_s < cues[-1].onset_s + 5)
                tests = [run for run in task.runs(person) if run is not first]
                for aucs, prior in ((alone, None), (helped, priors[person])):
                    model = fit_model([replace(first, events=early)], task.events, prior=prior)
                    aucs.append(score([task.tally(decode(model, test), test) for test in tests]).auc)
        better = sum(after > before for before, after in zip(alone, helped, strict=True))
        return [
            f"{task.name}, {trials} trials",
            f"{fmean(alone):.3f}",
            f"{fmean(helped):.3f}",
            f"{better} of {len(alone)}",
        ]

    rows = (short(*each) for each in ((FEET, 7), (FISTS, 6), (FISTS, 15)))
    heading = ("Calibration", "AUC alone", "With --prior", "Better in")
    print_table(
        "A short calibration, tested on the person's other runs; the prior never saw them", heading, rows
    )


PARTS: dict[str, Callable[[], None]] = {
    "variants": variants,
    "behaviour": behaviour,
    "doubt": doubt,
    "footfalls": footfalls,
    "another-day": another_day,
    "generic": generic,
}
