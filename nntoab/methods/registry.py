"""The methods, by name. Each `predict` imports them all, so a method imports its solver late."""

from collections.abc import Mapping
from typing import Any

from nntoab.core.errors import InputError, suggestion
from nntoab.core.settings import validate
from nntoab.methods.empirical.allen import Allen
from nntoab.methods.empirical.forest import Forest
from nntoab.methods.empirical.ratio import Ratio
from nntoab.methods.interface import Method
from nntoab.methods.mlp import Mlp
from nntoab.methods.physics.four_sm.method import FourSm
from nntoab.methods.physics.hope.method import Hope, Hope2
from nntoab.methods.physics.lut.method import Lut
from nntoab.methods.physics.two_endmember.method import TwoEndmember

_ALL: tuple[type[Method], ...] = (Mlp, Ratio, Allen, Forest, Hope, Hope2, Lut, TwoEndmember, FourSm)
METHODS = {method.name: method for method in _ALL}


def get_method(name: str, settings: Mapping[str, Any] | None = None) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}. {suggestion(name, METHODS)}")
    method, given = METHODS[name], dict(settings or {})
    if "model" in given and "model" not in method.settings_type.model_fields:
        raise InputError(f"{given['model']}: the {name} method takes no model. Leave out --model.")
    return method(validate(method.settings_type, given, f"the {name} method"))
