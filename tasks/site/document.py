"""A YAML file as plain text values, with the line of each key.

Scalars stay text until a field gives them a type. YAML's own guesses would turn 22:00 into 1320,
a device called `no` into false, and 010 into 8.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from tasks.errors import BadInput
from tasks.ingest.parsing.text import decode, read_bytes

Keys = tuple[str | int, ...]

MOST_BYTES = 1_000_000
MOST_VALUES = 100_000
MOST_DEPTH = 20


@dataclass
class YamlDocument:
    where: str
    text: str
    data: Any = None
    places: dict[Keys, str] = field(default_factory=dict)
    faults: list[tuple[Keys, str]] = field(default_factory=list)
    _values: int = 0

    def __post_init__(self) -> None:
        try:
            self.data = self._plain(yaml.compose(self.text, yaml.SafeLoader), ())
        except yaml.MarkedYAMLError as error:
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            remedy = "Indent with spaces, and put quotes around text that holds :, # or ${NAME}."
            if "\N{NO-BREAK SPACE}" in self.text:
                remedy += (
                    " Replace its no-break spaces, which often come from pasting, with plain ones."
                )
            raise BadInput(
                f"{self.where}{line}: not valid YAML: {error.problem}. {remedy}"
            ) from None
        except (yaml.YAMLError, RecursionError) as error:
            raise BadInput(f"{self.where} is not a YAML file: {error}") from None

    def _plain(self, node: yaml.Node | None, keys: Keys) -> Any:
        self._values += 1
        if self._values > MOST_VALUES or len(keys) > MOST_DEPTH:
            raise BadInput(f"{self.where} is too large or too deep once its aliases are expanded.")
        if node is None or node.tag.endswith(":null"):
            return None
        self.places.setdefault(keys, f"line {node.start_mark.line + 1}")
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*keys, number)) for number, item in enumerate(node.value)]
        if not isinstance(node, yaml.MappingNode):
            return node.value
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key_node, value in node.value:
            key = key_node.value if isinstance(key_node, yaml.ScalarNode) else "?"
            if key_node.tag.endswith(":merge"):
                merged = self._plain(value, (*keys, key))
                for each in merged if isinstance(merged, list) else [merged]:
                    inherited = (each if isinstance(each, dict) else {key: each}) | inherited
                continue
            if key in own:
                self.faults.append(
                    ((*keys, key), f"given twice, first on {self.places[*keys, key]}")
                )
            self.places[*keys, key] = f"line {key_node.start_mark.line + 1}"
            own[key] = self._plain(value, (*keys, key))
        return inherited | own

    def override(self, assignments: Sequence[str]) -> None:
        """Apply `key.key=value` texts. A list's item goes by its name."""
        for assignment in assignments:
            path, equals, text = assignment.partition("=")
            if not equals or not path.strip():
                raise BadInput(f"--set {assignment}: write it as key=value, as in solve.gap=0.01")
            value = YamlDocument(f"--set {path}", text).data
            self._set(self.data, path.strip(), value, (), assignment)

    def _set(self, node: Any, path: str, value: Any, keys: Keys, assignment: str) -> None:
        key: str | int
        if isinstance(node, list):
            names = [
                str(each.get("name", n) if isinstance(each, dict) else n)
                for n, each in enumerate(node)
            ]
            found = [name for name in names if f"{path}.".startswith(f"{name}.")]
            if not found:
                raise BadInput(
                    f"--set {assignment}: {keys[-1]} has no item {path.partition('.')[0]!r}. "
                    f"It has: {', '.join(names) or 'none'}."
                )
            name = max(found, key=len)
            key, rest = names.index(name), path[len(name) + 1 :]
        elif isinstance(node, dict):
            key, _, rest = path.partition(".")
            if rest and node.get(key) is None:
                node[key] = {}
                self.places[*keys, key] = "--set"
        else:
            raise BadInput(f"--set {assignment}: {keys[-1]} is one value, with no keys under it.")
        keys = (*keys, key)
        if rest:
            self._set(node[key], rest, value, keys, assignment)
        else:
            node[key] = value
            self.places = {k: v for k, v in self.places.items() if k[: len(keys)] != keys}
            self.places[keys] = "--set"


def read_document(path: Path) -> YamlDocument:
    content = read_bytes(path)
    if len(content) > MOST_BYTES:
        raise BadInput(f"{path} is over {MOST_BYTES // 10**6} MB, too large for a settings file.")
    document = YamlDocument(str(path), decode(content, str(path)))
    if not isinstance(document.data, dict):
        raise BadInput(
            f"{path} should hold lines of `key: value`. `skerry init` writes an example."
        )
    return document
