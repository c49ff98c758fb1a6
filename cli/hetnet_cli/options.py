"""Arguments that several commands share."""

import ast
import json
import shlex
from typing import Annotated, Any

import typer

EnvId = Annotated[str, typer.Argument(metavar="ENV_ID", help="Such as HetNet/Daily144-v0: see hetnet-gym list.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="An environment keyword, such as n_cells=50 or params.rate=2e5."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]
Ray = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Ray cluster; 'local' starts one. Same numbers.")
]
POLICY_HELP = "A baseline's name, 'pretrained', 'pretrained:ENV_ID', a run folder, or module:factory."

_PATHS = ("traffic", "sites")


def keywords(settings: list[str] | None) -> dict[str, Any]:
    """The --set options. A value is JSON, a Python literal such as 1,2, or else text."""
    found: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not key or not text:
            raise ValueError(f"--set got {setting!r}; give KEY=VALUE, such as --set n_cells=50")
        value = text if key in _PATHS and not text.startswith("[") else _value(text)
        key, _, inner = key.partition(".")
        if inner:
            value = {inner: value}
        both_dicts = isinstance(value, dict) and isinstance(found.get(key), dict)
        found[key] = found[key] | value if both_dicts else value
    return found


def settings(found: dict[str, Any]) -> list[str]:
    """The --set options that give these keywords."""
    return [f"{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in found.items()]


def _value(text: str) -> Any:
    for parse in (json.loads, ast.literal_eval):
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError):
            continue
    return text


def command_line(*words: Any, **options: Any) -> str:
    """A command to paste. An option is repeated for a list, bare if true, and left out if empty."""
    parts = ["hetnet-gym", *words]
    for name, value in options.items():
        for item in value if isinstance(value, list) else [value]:
            parts += [] if item is None or item is False else [f"--{name}"] + ([] if item is True else [item])
    return shlex.join(map(str, parts))
