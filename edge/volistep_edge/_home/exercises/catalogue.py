"""Every exercise that the page offers, in the order shown."""

from volistep_edge._home.exercises.calibration import CALIBRATION
from volistep_edge._home.exercises.cue_paced import CUE_PACED, MODIFIED_FEEDBACK
from volistep_edge._home.exercises.menu import MENU, MENU_CALIBRATION
from volistep_edge._home.exercises.paced_walk import PACED_WALK
from volistep_edge._home.exercises.self_paced import CONTINUOUS, SWITCH

EXERCISES = {
    each.name: each
    for each in (
        CALIBRATION,
        CUE_PACED,
        MODIFIED_FEEDBACK,
        CONTINUOUS,
        SWITCH,
        PACED_WALK,
        MENU_CALIBRATION,
        MENU,
    )
}
