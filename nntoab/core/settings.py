"""YAML files checked against a schema, with one-line errors."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import yaml
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from nntoab.core.errors import InputError, existing_file, suggestion
from nntoab.core.limits import check_bytes
from nntoab.core.text import read_text

MAX_BYTES = 256 * 1024
MAX_NESTING = 20
MAX_VALUES = 100_000
_TOO_DEEP = f"it is nested over the limit of {MAX_NESTING} levels"
_TAG = "tag:yaml.org,2002:"


class Settings(BaseModel):
    """A frozen group of settings that takes no unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _choice_in_any_case(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, str) and info.field_name:
            annotation = cls.model_fields[info.field_name].annotation
            for option in (annotation, *get_args(annotation)):
                if get_origin(option) is Literal and given.lower() in get_args(option):
                    return given.lower()
        return given


SettingsT = TypeVar("SettingsT", bound=Settings)


def _as_texts(value: Any) -> Any:
    """One name or several. YAML makes a number of a name that is all digits."""
    values = value if isinstance(value, list | tuple) else [value]
    return [str(each) if isinstance(each, int) else each for each in values]


Names = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Paths = Annotated[tuple[Path, ...], BeforeValidator(_as_texts)]


class _Loader(yaml.SafeLoader):
    """Bounded in depth and size, with numbers as people write them and keys that are text."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        # The height and the number of values of each finished node, with its aliases expanded.
        self._sizes: dict[int, tuple[int, int]] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        if getattr(event, "tag", None) not in (None, "!", _TAG + "str"):
            raise _yaml_error(f"the tag {event.tag} is not read", event)
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise _yaml_error(_TOO_DEEP, event)
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if not isinstance(event, yaml.AliasEvent):
            children = [] if isinstance(node, yaml.ScalarNode) else node.value
            if isinstance(node, yaml.MappingNode):
                children = [each for pair in children for each in pair]
            sizes = [self._sizes[id(child)] for child in children]
            self._sizes[id(node)] = (
                1 + max((height for height, _ in sizes), default=0),
                1 + sum(count for _, count in sizes),
            )
        if id(node) not in self._sizes or self._depth + self._sizes[id(node)][0] > MAX_NESTING:
            raise _yaml_error(_TOO_DEEP, event)
        if self._sizes[id(node)][1] > MAX_VALUES:
            raise _yaml_error(
                f"with its aliases it is over the limit of {MAX_VALUES:,} values", event
            )
        return node

    def compose_mapping_node(self, anchor: Any) -> Any:
        """Refuses a repeated key, where PyYAML would silently keep the last."""
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _yaml_error("a key must be a name", key)
            if key.value in seen:
                raise _yaml_error(f"{key.value!r} is given twice", key)
            seen.add(key.value)
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
        return node

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        """YAML 1.1 reads 1e-3 as text, 010 as 8 and 12:30 as 750."""
        tag = super().resolve(kind, value, implicit)
        if kind is yaml.ScalarNode and implicit[0]:
            if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+|[-+]\.\d+", value, re.ASCII):
                return _TAG + "float"
            if tag in (_TAG + "int", _TAG + "float") and re.search(r":|^[-+]?0[\d_]+$", value):
                return _TAG + "str"
        return tag


def _yaml_error(problem: str, where: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=where.start_mark)


def read_yaml(path: Path) -> dict[str, Any]:
    check_bytes(path, existing_file(path).stat().st_size, MAX_BYTES, "Is it a file of settings?")
    content = _parse(_normalise(read_text(path)), str(path))
    if not isinstance(content, dict):
        raise InputError(f"{path}: holds no settings. Write one 'key: value' on each line.")
    return content


def _normalise(text: str) -> str:
    """Undo what editors, web pages and Windows do to YAML. Every line keeps its number."""
    lines = re.split(r"\r\n?|\n", text.rstrip("\x1a"))
    # Beside spaces, the width of a tab would be a guess.
    only_tabs = not any(re.match(r"\t* +[^\s#]", line) for line in lines)
    meant = []
    for line in lines:
        line = "" if line.startswith("```") else line.rstrip()
        body = line.lstrip(" \t\xa0")
        indent = line[: len(line) - len(body)].replace("\xa0", " ")
        body = re.sub(r"^([\w.-]+)[\xa0\t ]*:(?:[\xa0\t ]+|$)", r"\1: ", body)
        body = re.sub(r"(?<=[:-] )[\u201c\u2018]([^']*)[\u201d\u2019]$", r"'\1'", body)
        # In double quotes, the \t of "C:\tides" would be a tab.
        body = re.sub(r"\"([A-Za-z]:\\[^\\\"'][^\"']*)\"", r"'\1'", body)
        meant.append((indent.replace("\t", "  ") if only_tabs else indent) + body)
    return "\n".join(meant)


def _parse(text: str, source: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        remedy = "Correct the YAML."
        if "'\\t'" in str(error.problem):
            remedy = "Use spaces, not tabs."
        elif cramped := re.search(r"(?m)^ *(\w\w+):[^\s]", text):
            remedy = f"Put a space after '{cramped[1]}:'."
        raise InputError(f"{source}: line {line}: {error.problem}. {remedy}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: not valid YAML ({error}). Correct it.") from error


def parse_overrides(overrides: Iterable[str]) -> dict[str, Any]:
    """Nested settings from the command line.

    >>> parse_overrides(["seed=3", "pretrain.epochs=2", "pretrain.samples=10"])
    {'seed': 3, 'pretrain': {'epochs': 2, 'samples': 10}}
    """
    content: dict[str, Any] = {}
    for override in overrides:
        found = re.fullmatch(r"([\w.-]+)=(.*)", override, re.DOTALL)
        if not found or found[1].count(".") >= MAX_NESTING:
            raise InputError(f"{override}: not an override. Write KEY=VALUE, such as seed=3.")
        value = _parse(found[2], override)
        for key in reversed(found[1].split(".")):
            value = {key: value}
        content = merge(content, value)
    return content


def merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_sections = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both_sections else value
    return merged


def validate(schema: type[SettingsT], content: dict[str, Any], source: Path | str) -> SettingsT:
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the better clue.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        location = [str(part) for part in first["loc"]]
        key = ".".join(location)
        if first["type"] == "extra_forbidden":
            known = _keys_of_section(schema, location[:-1])
            cause = f"unknown key {key!r}. {suggestion(location[-1], known)}"
        elif first["type"] == "missing":
            cause = f"the key {key!r} is missing. Add it."
        elif first["type"] == "value_error":
            cause = f"{key + ': ' if key else ''}{first['ctx']['error']}"
        elif first["input"] is None:
            cause = f"{key} has no value. {first['msg']}."
        else:
            cause = f"{key} is {str(first['input'])[:60]!r}. {first['msg']}."
        raise InputError(f"{source}: {cause}") from error


def _keys_of_section(schema: type[Settings], location: list[str]) -> list[str]:
    for key in location:
        if key in schema.model_fields:
            annotation = schema.model_fields[key].annotation
            for option in (annotation, *get_args(annotation)):
                if isinstance(option, type) and issubclass(option, Settings):
                    schema = option
    return list(schema.model_fields)
