"""The one interface behind which every depth method stands."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from nntoab.core.errors import InputError
from nntoab.core.settings import Settings
from nntoab.matchup.samples import Samples
from nntoab.optics.sensors import Level, Sensor
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.estimate import Estimator
from nntoab.scenes.surroundings import SceneEncoder

Scenes = Sequence[CorrectedScene]


class Method(ABC):
    """Can be pickled, so that it can be sent to a worker."""

    name: ClassVar[str]
    # What `--set` may give.
    settings_type: ClassVar[type[Settings]] = Settings
    scenes_per_map: ClassVar[int] = 1
    # Whether `fit` does anything, and whether `prepare` fails without it.
    learns: ClassVar[bool] = False
    needs_depths: ClassVar[bool] = False

    def __init__(self, settings: Any = None) -> None:
        self.settings: Any = self.settings_type() if settings is None else settings

    def fit(self, samples: Samples) -> "Method":
        """The same method, fitted to matchups."""
        raise InputError(f"the {self.name} method is not fitted to depths. Leave them out.")

    def encoder(self, sensor: Sensor, level: Level) -> SceneEncoder | None:
        """What must give matchups their context, before it is fitted to them or tested on them."""
        return None

    @property
    def fitted_to(self) -> dict[str, Any] | None:
        """The record of the last fit that it came with, such as a model's last training stage."""
        return None

    def identity(self, sensor: Sensor, level: Level) -> dict[str, Any]:
        """Quick, and different whenever the map of a scene with these bands would be."""
        files = {}
        for name, value in vars(self.settings).items():
            if isinstance(value, Path) and value.is_file():
                files[name] = (value.stat().st_size, value.stat().st_mtime_ns)
        return {"settings": self.settings.model_dump(mode="json"), "files": files}

    @abstractmethod
    def check(self, sensor: Sensor, level: Level) -> None:
        """Say quickly, in an InputError, why scenes with these bands cannot be mapped."""

    @abstractmethod
    def prepare(self, sensor: Sensor, level: Level, scenes: Scenes = ()) -> Estimator:
        """Get ready for spectra of the first scene. The scenes stay open while it is mapped.

        A method that looks at no more than the spectra it is given works without any.
        """


class SelfCalibratingMethod(Method):
    """A method that finds its constants in the scenes that it maps."""

    def prepare(self, sensor: Sensor, level: Level, scenes: Scenes = ()) -> Estimator:
        if len(scenes) < self.scenes_per_map:
            wanted = "a scene" if self.scenes_per_map == 1 else "two scenes of one place"
            raise InputError(f"the {self.name} method calibrates itself on scenes. Give {wanted}.")
        self.check(sensor, level)
        return self.calibrate(scenes[: self.scenes_per_map])

    @abstractmethod
    def calibrate(self, scenes: Scenes) -> Estimator:
        """As `prepare`, given the scenes of one map."""
