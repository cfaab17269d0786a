"""A survey's folder: the map at its top, and under `work/` all that a rerun takes up."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nntoab.core.errors import InputError, check_format_version
from nntoab.core.outputs import check_folder, write_json
from nntoab.download.catalogue import Listed
from nntoab.evaluation.report.folder import REPORT_FILE
from nntoab.maps.composite_rules import COUNT_FILE, SPREAD_FILE
from nntoab.maps.contours import CONTOURS_FILE
from nntoab.maps.map_folder import DEPTH_FILE, ITEM_FILE, MAP_FILES

SURVEY_FORMAT_VERSION = 1
SCENES_FILE = "scenes.csv"
_RESULTS = (*MAP_FILES, COUNT_FILE, SPREAD_FILE, CONTOURS_FILE, SCENES_FILE, REPORT_FILE)
# Not `anchors`, `clips` or `icesat2`: those are named by all that they are made from.
_MADE_AGAIN = ("looks", "maps")


class SurveyFolder:
    def __init__(self, path: Path, *, overwrite: bool) -> None:
        self.path, self.work = path, path / "work"
        self._mark = self.work / "survey.json"
        check_folder(path)
        if self._mark.is_file():
            version = _read(self._mark).get("format_version", 1)
            check_format_version(self._mark, version, SURVEY_FORMAT_VERSION)
            for name in _MADE_AGAIN if overwrite else ():
                shutil.rmtree(self.work / name, ignore_errors=True)
        elif self.work.exists():
            raise InputError(f"{self.work}: is not a survey's. Choose another output.")
        elif not overwrite and (taken := [each for each in _RESULTS if (path / each).exists()]):
            raise InputError(
                f"{path / taken[0]}: already exists. Choose another output, or add --overwrite."
            )

    def start(self) -> None:
        write_json(self._mark, {"format_version": SURVEY_FORMAT_VERSION})

    @property
    def has_map(self) -> bool:
        return (self.path / DEPTH_FILE).is_file()

    def keep_items(self, search: str, items: list[Listed]) -> None:
        write_json(self.work / f"items-{search}.json", {"items": list(map(asdict, items))})

    def kept_items(self, search: str) -> list[Listed]:
        kept = _read(self.work / f"items-{search}.json")
        return [Listed(**each) for each in kept.get("items", ())]

    def draft(self) -> Path:
        """An empty place for the results, with the name that they will have."""
        shutil.rmtree(self.work / "draft", ignore_errors=True)
        return self.work / "draft" / self.path.resolve().name

    def publish(self, draft: Path) -> None:
        """`item.json` goes first and comes last, so a folder that has one is whole."""
        (self.path / ITEM_FILE).unlink(missing_ok=True)
        for name in sorted(_RESULTS, key=lambda each: each == ITEM_FILE):
            # GIS programs keep a raster's statistics beside it.
            (self.path / f"{name}.aux.xml").unlink(missing_ok=True)
            if (draft / name).exists():
                (draft / name).replace(self.path / name)
            else:
                (self.path / name).unlink(missing_ok=True)
        shutil.rmtree(draft.parent)


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
