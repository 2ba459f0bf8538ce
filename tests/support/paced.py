"""Simulated paced walks, and models trained on them, made once."""

from functools import cache

from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.walking import simulate_paced_walk
from volistep_models._file import parse_model
from volistep_training._adaptation.training import train_on_strikes

CLEAR = Strengths(response=2, gait=4)
NO_RESPONSE = Strengths(response=0, gait=0)


def paced_walk(seed=1, strengths=CLEAR, blocks=8):
    return _paced_walk(seed, strengths, blocks)


def trained(pipeline="pace-rcsp", strengths=CLEAR):
    return _trained(pipeline, strengths)


@cache
def _paced_walk(seed, strengths, blocks):
    return simulate_paced_walk(blocks=blocks, seed=seed, strengths=strengths, block_steps=(10, 14))


@cache
def _trained(pipeline, strengths):
    return train_on_strikes([paced_walk(1, strengths)], None, pipeline)


def strike_model(pipeline="pace-rcsp", strengths=CLEAR):
    return parse_model(trained(pipeline, strengths).content, "pace.onnx")
