"""The real gait recordings with their reference events, and altered copies of them."""

import json
from dataclasses import dataclass
from functools import cache

import ezc3d
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

from tests.support.gait_scoring import TOLERANCE_S, Agreement, compare
from volistep_edge._gait.strikes import StrikeDetector
from volistep_edge._recordings.recording import Recording
from volistep_edge._stream import StreamInfo
from volistep_training._gait.accelerometer import detect_from_acceleration
from volistep_training._gait.c3d_file import read_c3d
from volistep_training._gait.events import FEET, times_of
from volistep_training._gait.openpose import SKELETONS
from volistep_training._gait.signals import Sampled

BACK_RATE_HZ = 100
TREADMILL = "gait/treadmill/WBDS42walkT03.c3d"


@cache
def lower_back(data_dir):
    """By name: the acceleration in g, and the reference contacts of each bout."""
    recordings = {}
    for path in sorted((data_dir / "gait" / "lower-back").glob("*[0-9].csv")):
        times_s, bouts = np.loadtxt(
            path.with_suffix(".contacts.csv"), delimiter=",", skiprows=1, usecols=(0, 2)
        ).T
        values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3))
        recordings[path.stem] = values, [times_s[bouts == bout] for bout in np.unique(bouts)]
    return recordings


def offline_strikes(values, rate_hz):
    return times_of(detect_from_acceleration(Sampled(values, rate_hz)).events)


def causal_strikes(values, rate_hz):
    return np.array(StrikeDetector(rate_hz).push(values)) / rate_hz


@dataclass(frozen=True)
class Alteration:
    """`slower` stretches time, `softer` scales all but gravity, and `limp` scales every second step."""

    slower: float = 1
    softer: float = 1
    limp: float = 1
    rate_hz: float = BACK_RATE_HZ
    held_hz: float | None = None
    rotated: bool = False

    def apply(self, values, contacts_s=()):
        gravity = gaussian_filter1d(values, 60, axis=0, mode="nearest")
        gain = np.full(len(values), float(self.softer))
        if self.limp != 1:
            weak = np.searchsorted(contacts_s - 0.2, np.arange(len(values)) / BACK_RATE_HZ) % 2
            gain *= gaussian_filter1d(np.where(weak, self.limp, 1.0), 5)
        values = gravity + (values - gravity) * gain[:, None]
        sensor_hz = self.held_hz or self.rate_hz
        values = resample_poly(values, round(sensor_hz * self.slower * 2), BACK_RATE_HZ * 2, padtype="line")
        if self.slower != 1 or self.softer != 1:
            values = values + np.random.default_rng(0).normal(
                0, 0.003, values.shape
            )  # the sensor's own noise
        values = values[
            (np.arange(int(len(values) * self.rate_hz / sensor_hz)) * sensor_hz // self.rate_hz).astype(int)
        ]
        return Rotation.from_rotvec([1.1, -2.0, 0.7]).apply(values) if self.rotated else values


def score_bouts(data_dir, detect, alteration=None, *, count_margins=False):
    """Give each bout with 1 s of margin. The reference is silent there, so margins count only if asked."""
    alteration = alteration or Alteration()
    total = Agreement()
    for values, bouts in lower_back(data_dir).values():
        for contacts_s in bouts:
            first, last = (round(time_s * BACK_RATE_HZ) for time_s in (contacts_s[0] - 1, contacts_s[-1] + 1))
            expected_s = contacts_s - first / BACK_RATE_HZ
            found_s = (
                detect(alteration.apply(values[first:last], expected_s), alteration.rate_hz)
                / alteration.slower
            )
            inside = (found_s >= expected_s[0] - TOLERANCE_S) & (found_s <= expected_s[-1] + TOLERANCE_S)
            total += compare(found_s[inside | count_margins], expected_s)
    return total


def not_walking(data_dir):
    """By name, at 100 Hz. The first three are real."""
    times_s, up = np.arange(3000) / BACK_RATE_HZ, np.array([1.0, 0, 0])
    noise = np.random.default_rng(1).normal(size=(len(times_s), 3))
    nod = np.radians(15) * np.sin(2 * np.pi * 1.5 * times_s)
    tremor = 0.1 * np.sin(2 * np.pi * 5 * times_s) * (1 + 0.4 * np.sin(3 * times_s))
    recordings = lower_back(data_dir)
    return {
        "pottering, real": recordings["healthy1-daily1"][0][1200:2700],
        "shaken, real": recordings["healthy1-daily1"][0][5700:7500],
        "at rest, real": recordings["healthy2-daily1"][0][8200:14000],
        "flat": np.tile(up, (len(times_s), 1)),
        "noise of 0.03 g": up + 0.03 * noise,
        "nodding": np.column_stack([np.cos(nod), np.sin(nod), 0 * nod]) + 0.003 * noise,
        "tremor of 5 Hz": up + np.outer(tremor, [0.7, 0.7, 0]),
        "a bump every 4 s": up + np.outer(0.3 * np.exp(-(((times_s % 4 - 2) / 0.06) ** 2)), up),
    }


@cache
def treadmill_events(data_dir):
    """The laboratory's own events, by kind and side."""
    events = ezc3d.c3d(str(data_dir / TREADMILL))["parameters"]["EVENT"]
    labels, times_s = np.array(events["LABELS"]["value"]), events["TIMES"]["value"][1]
    return {
        (kind, side): times_s[labels == side[0].upper() + code]
        for kind, code in (("contact", "HS"), ("toe_off", "TO"))
        for side in FEET
    }


def score_treadmill(data_dir, events, kind="contact"):
    """An event on the wrong side matches nothing."""
    expected = treadmill_events(data_dir)
    return sum((compare(times_of(events, kind, side), expected[kind, side]) for side in FEET), Agreement())


@cache
def treadmill_capture(data_dir):
    return read_c3d(data_dir / TREADMILL, "treadmill", with_plates=True)


def film(data_dir, *, angle_deg=90, rate_hz=30, noise_px=4.0, skeleton="BODY_25", seed=0, faults=True):
    """The treadmill's markers as OpenPose frames, from 4 m away and 1 m up; 0 degrees is from the front.

    A leg is about 300 pixels long. The faults are 5% of joints missing and 1% astray, a dozen
    spells of swapped legs, 2% of frames without the walker, and a passer-by who crosses behind.
    """
    random = np.random.default_rng(seed)
    capture = treadmill_capture(data_dir)
    parts = ("GTR", "Knee", "Ankle", "Heel", "MT1")
    joints = np.array([[capture.markers[f"{side}.{part}"] for side in "LR"] for part in parts]).transpose(
        2, 0, 1, 3
    )
    joints = joints[np.rint(np.arange(0, len(joints) - 0.5, capture.rate_hz / rate_hz)).astype(int)]
    joints = joints - joints[:, 0].mean(axis=(0, 1)) * [1, 0, 1]
    angle = np.radians(angle_deg)
    towards, right = np.array([np.cos(angle), 0, np.sin(angle)]), np.array([np.sin(angle), 0, -np.cos(angle)])

    def keypoints(points):
        depth = 4 - points @ towards
        pixels = np.stack([points @ right, 1 - points[..., 1]], axis=-1) * 1600 / depth[..., None] + [
            960,
            400,
        ]
        triples = np.concatenate(
            [pixels + random.normal(0, noise_px, pixels.shape), 0 * depth[..., None] + 0.8], -1
        )
        if faults:
            triples[random.random(depth.shape) < 0.01, :2] += random.normal(0, 80, 2)
            triples[random.random(depth.shape) < 0.05] = 0
            for start in random.integers(len(points), size=12):
                spell = slice(start, start + random.integers(1, rate_hz // 3))
                triples[spell] = triples[spell, :, ::-1].copy()
        size, indices = SKELETONS[skeleton]
        whole = np.zeros((len(points), size, 3))
        whole[:, np.array(indices)] = triples[:, : len(indices)]
        return whole.round(2).reshape(len(points), -1).tolist()

    frames = [[walker] if not faults or random.random() > 0.02 else [] for walker in keypoints(joints)]
    if faults:
        across = np.arange(6 * rate_hz)[:, None, None, None] / rate_hz - 3
        crossing = Rotation.from_rotvec([0, np.pi / 2 - angle, 0]).apply(joints[: len(across)].reshape(-1, 3))
        for index, other in enumerate(
            keypoints(crossing.reshape(-1, 5, 2, 3) + 0.9 * across * right - 1.2 * towards)
        ):
            frames[10 * rate_hz + index].insert(random.integers(2), other)
    return [
        {"version": 1.3, "people": [{"pose_keypoints_2d": person} for person in frame]} for frame in frames
    ]


def write_frames(frames, folder):
    folder.mkdir()
    for number, frame in enumerate(frames):
        (folder / f"cam1_{number:012}_keypoints.json").write_text(json.dumps(frame))
    return folder


def headset(acceleration_g=None, *, seconds=None, rate_hz=250, events=()):
    """A recording of noise for EEG."""
    samples = round(seconds * rate_hz) if acceleration_g is None else len(acceleration_g)
    info = StreamInfo.from_converter(["C3", "C4"], rate_hz, microvolts_per_count=0.125, bits=24)
    info = StreamInfo(
        info.channels, rate_hz, info.microvolts_per_count, info.rails, acceleration_g is not None
    )
    counts = np.random.default_rng(0).integers(-200, 200, (samples, 2), dtype=np.int32)
    motion = None if acceleration_g is None else acceleration_g.astype(np.float32)
    return Recording("eeg", info, counts, np.zeros(samples, bool), tuple(events), motion)


def on_eeg_clock(values, rate_hz, offset_s, drift_ppm, eeg_hz=250):
    """What a headset would record of the same movement, with 0.01 g of its own noise."""
    times_s = np.arange(len(values)) / rate_hz * (1 + drift_ppm * 1e-6) + offset_s
    eeg_times_s = np.arange(0, times_s[-1] + 2, 1 / eeg_hz)
    moved = np.column_stack([np.interp(eeg_times_s, times_s, axis) for axis in values.T])
    return Rotation.from_rotvec([0.4, 2.0, -1]).apply(moved) + np.random.default_rng(2).normal(
        0, 0.01, moved.shape
    )


def bounce_of(force):
    """The acceleration, in g, that the force under both feet gives the body."""
    total = sum(force.traces.values())
    return np.outer(total / total.mean(), [1, 0, 0])


def ears(data_dir):
    """The real head-worn sensors, in g at 50 Hz."""
    rows = np.loadtxt(
        data_dir / "gait" / "ear" / "walk-50hz.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3)
    )
    return dict(zip(FEET, np.split(rows / 9.81, 2), strict=True))
