"""Landsat's MTL metadata, as text, JSON or XML."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from nntoab.io.metadata import damaged, parse_json, parse_number, parse_time, parse_xml

MTL_ENDINGS = ("MTL.txt", "MTL.json", "MTL.xml")
# Group, key and value.
_Entry = tuple[str, str, str]


@dataclass(frozen=True)
class Mtl:
    source: str
    values: dict[str, str]

    @classmethod
    def parse(cls, text: str, source: str) -> "Mtl":
        reader = {"{": _json_entries, "<": _xml_entries}.get(text.lstrip()[:1], _text_entries)
        entries = list(reader(text, source))
        # A Level-2 file repeats its keys with the values of the Level-1 product behind it.
        if any(key == "PROCESSING_LEVEL" and value.startswith("L2") for _, key, value in entries):
            entries = [entry for entry in entries if not entry[0].startswith("LEVEL1_")]
        return cls(source, {key: value for _, key, value in reversed(entries)})

    def text(self, *keys: str) -> str:
        """The value of the first of `keys` that is there."""
        for key in keys:
            if key in self.values:
                return self.values[key]
        raise damaged(self.source, f"has no {keys[0]}")

    def number(self, key: str) -> float:
        return parse_number(self.text(key), key, self.source)

    @property
    def time(self) -> datetime:
        stamp = f"{self.text('DATE_ACQUIRED')}T{self.text('SCENE_CENTER_TIME')}"
        return parse_time(stamp, self.source)

    @property
    def collection(self) -> int:
        """0 for products made before the collections."""
        return int(self.number("COLLECTION_NUMBER")) if "COLLECTION_NUMBER" in self.values else 0


def _text_entries(text: str, source: str) -> Iterator[_Entry]:
    group = ""
    # A last line with no end may have lost digits.
    for line in text.replace("\r", "\n").split("\n")[:-1]:
        key, equals, value = (part.strip().strip('"') for part in line.partition("="))
        if key == "GROUP":
            group = value
        elif equals:
            yield group, key, value


def _xml_entries(text: str, source: str) -> Iterator[_Entry]:
    for group in parse_xml(text, source):
        for element in group:
            yield group.tag, element.tag, (element.text or "").strip()


def _json_entries(text: str, source: str) -> Iterator[_Entry]:
    groups = [("", parse_json(text, source))]
    for group, content in groups:
        for key, value in content.items():
            if isinstance(value, dict):
                groups.append((key, value))
            else:
                yield group, key, str(value).strip()
