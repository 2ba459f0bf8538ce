"""The stage that a wearer has reached, and what it asks for today."""

from volistep_edge._home.storage.store import IMAGERY, History, Row

TRAINING = "training"
SELF_PACED = "self-paced"  # stands for the exercise of the therapist's mode

_STEPS = {
    "cues": ("calibration", TRAINING, "cue-paced"),
    "cue-paced": ("cue-paced", TRAINING),
    "modified": ("modified", TRAINING),
    "self-paced": ("cue-paced", TRAINING, SELF_PACED),
}
_FEWEST_TRIALS = 2  # of rest, and of movement, in a run worth training on


def choose_stage(history: History, montage: str, today: str) -> str:
    settings = history.wearer.settings
    if settings.stage != "automatic":
        return settings.stage
    earlier = [run for run in trainable_runs(history, montage) if run["started"][:10] < today]
    if not (earlier and current_model(history, montage)):
        return "cues"
    stages = {visit["id"]: visit["stage"] for visit in history.visits}
    done = {
        (stages[run["visit"]], run["exercise"])
        for run in _completed(history, montage)
        if run["started"][:10] < today
    }
    # Each of these stages is completed by the exercise of its own name.
    due = ["cue-paced", *(["modified"] if settings.modified_feedback else [])]
    return next((stage for stage in due if (stage, stage) not in done), "self-paced")


def plan_steps(history: History, montage: str, stage: str, today: str) -> list[Row]:
    """What was done in an earlier visit today counts, so a restart costs nothing."""
    visits = {visit["id"] for visit in history.visits if visit["started"][:10] == today}

    def is_todays(row: Row, stamp: str) -> bool:
        return row[stamp][:10] == today or row["visit"] in visits  # a visit may go on past midnight

    done = {run["exercise"] for run in _completed(history, montage) if is_todays(run, "started")}
    if any(is_todays(model, "created") for model in models_of(history, montage)):
        done.add(TRAINING)
    names = (history.wearer.settings.mode if name == SELF_PACED else name for name in _STEPS[stage])
    steps = [{"name": name, "done": name in done} for name in names]
    if steps[0]["done"] and TRAINING not in done and not has_new_runs(history, montage):
        return [step for step in steps if step["name"] != TRAINING]  # as after practice with the orthosis
    return steps


def models_of(history: History, montage: str, task: str = IMAGERY) -> list[Row]:
    return [model for model in history.models if (model["montage"], model["task"]) == (montage, task)]


def current_model(history: History, montage: str, task: str = IMAGERY) -> Row | None:
    adopted = [model for model in models_of(history, montage, task) if model["adopted"]]
    return adopted[-1] if adopted else None


def trainable_runs(history: History, montage: str) -> list[Row]:
    """A moving orthosis shakes the electrodes only during imagery, and a decoder would learn that."""
    return [
        run
        for run in history.runs
        if run["montage"] == montage
        and not run["with_orthosis"]
        and _FEWEST_TRIALS
        <= run["tally"].trials.get("idle", 0)
        <= sum(run["tally"].trials.values()) - _FEWEST_TRIALS
    ]


def has_new_runs(history: History, montage: str) -> bool:
    tried = max((model["newest_run"] for model in models_of(history, montage)), default=0)
    return any(run["id"] > tried for run in trainable_runs(history, montage))


def _completed(history: History, montage: str) -> list[Row]:
    return [run for run in history.runs if run["montage"] == montage and run["outcome"] == "completed"]
