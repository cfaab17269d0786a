"""Choosing the dates to map, from a first look at each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from nntoab.workflows.survey.looks import Look

# Past any of these, what a date shows is more often false than a floor.
_MOST_CLOUD, _MOST_OPAQUE, _LEAST_SIGHT_M = 0.7, 0.5, 8.0
_LEAST_FLOOR_CELLS = 3
# Stands for whatever floor lies between the patches of a large scene.
_UNREAD_CELL = -1
# Reflectances at which glint and swell each cost a date 30 % of its quality.
_GLINT, _SWELL = 0.04, 0.002
# The best date meets this share of what a cell still needs, and others less, by their quality.
_SHARE_MET = 0.2
# A date adds nothing once it would add under this share of what the first did.
_LEAST_GAIN = 0.04
# Scenes are of one tile if they share this much of the ground that either covers.
_SAME_TILE = 0.5


@dataclass(frozen=True)
class Verdict:
    used: bool
    reason: str
    # The share of the place's water under cloud.
    cloud: float
    # From 0 to 1, against the best date of its tile.
    quality: float = 0.0
    # When it was picked among the dates of its tile, from 1.
    rank: int | None = None


def choose(looks: Sequence[Look], max_dates: int) -> list[Verdict]:
    """Each tile gets dates of its own, so that a small one is not crowded out."""
    verdicts: dict[int, Verdict] = {}
    for members in _tiles(looks):
        verdicts.update(
            zip(members, _choose_in_tile([looks[each] for each in members], max_dates), strict=True)
        )
    return [verdicts[index] for index in range(len(looks))]


def _tiles(looks: Sequence[Look]) -> list[list[int]]:
    tiles: list[tuple[shapely.Polygon, list[int]]] = []
    for index, look in enumerate(looks):
        box = shapely.box(*look.bounds)
        for first, members in tiles:
            if (first & box).area >= _SAME_TILE * (first | box).area:
                members.append(index)
                break
        else:
            tiles.append((box, [index]))
    return [members for _, members in tiles]


def _choose_in_tile(looks: Sequence[Look], max_dates: int) -> list[Verdict]:
    most_water = max(look.water for look in looks)
    # The masks take some cloud for land, so the water that a date lacks counts as cloud too.
    clouds = [1 - look.water / max(look.water + look.cloud, most_water, 1e-9) for look in looks]
    verdicts, usable, seen = {}, {}, set()
    for index, (look, cloud) in enumerate(zip(looks, clouds, strict=True)):
        image = (look.time or look.id, look.kind, *np.round(look.bounds, 3))
        fault = "repeats another scene" if image in seen else _fault(look, cloud)
        seen.add(image)
        if fault:
            verdicts[index] = Verdict(False, fault, cloud)
        else:
            clutter = np.hypot(1, look.glint / _GLINT) * np.hypot(1, look.swell / _SWELL)
            usable[index] = look.visible_depth * (1 - cloud) * (1 - look.opaque) / float(clutter)
    quality = {index: each / max(usable.values()) for index, each in usable.items()}
    floors = [look.floor + [_UNREAD_CELL] * look.is_sample for look in looks]
    picked = _pick({index: (quality[index], floors[index]) for index in usable}, max_dates)
    passed_over = "past --max-dates" if len(picked) == max_dates else "adds nothing to better dates"
    for index in usable:
        rank = picked.index(index) + 1 if index in picked else None
        reason = f"sand shows to {looks[index].visible_depth:.0f} m" if rank else passed_over
        verdicts[index] = Verdict(bool(rank), reason, clouds[index], quality[index], rank)
    return [verdicts[index] for index in range(len(looks))]


def _fault(look: Look, cloud: float) -> str | None:
    if not look.thumbnail:
        return "outside the dates asked for"
    if cloud > _MOST_CLOUD:
        return "cloud hides the water" if look.cloud or look.water else "shows no water"
    if look.opaque > _MOST_OPAQUE or look.visible_depth < _LEAST_SIGHT_M:
        return "too murky, hazy or rough"
    has_floor = len(look.floor) >= _LEAST_FLOOR_CELLS or look.is_sample
    return None if has_floor else "no floor shows"


def _pick(dates: dict[int, tuple[float, list[int]]], most: int) -> list[int]:
    """Again and again, the date that best shows the floor which those before it saw least."""
    cells = np.unique([cell for _, floor in dates.values() for cell in floor])
    left = {index: np.searchsorted(cells, floor) for index, (_, floor) in dates.items()}
    need, picked, first_gain = np.ones(len(cells)), list[int](), 0.0
    while left and len(picked) < most:
        gains = {index: dates[index][0] * need[shown].sum() for index, shown in left.items()}
        best = max(gains, key=gains.__getitem__)
        first_gain = first_gain or gains[best]
        if gains[best] < _LEAST_GAIN * first_gain:
            break
        need[left.pop(best)] *= 1 - _SHARE_MET * dates[best][0]
        picked.append(best)
    return picked
