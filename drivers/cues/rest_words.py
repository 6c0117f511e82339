"""Classes that were probably meant as rest. Only `rest` itself commands nothing."""

import re
from collections.abc import Iterable, Mapping

_MEANS_REST = re.compile(
    r"(neutral|idle|idling|baseline|relax(ed|ing|ation)?|rest(ing)?|nothing|none|null|noop|still|fixation(cross)?"
    r"|no(action|command|control|movement|motion|task)|donothing|ruhe|repos|reposo|riposo|repouso|neutre|neutro)"
    r"(state|class|period|trial)?\d*"
)


def sounds_like_rest(name: str) -> bool:
    """Whether a class that would become a command has a usual word for rest as its name."""
    return name.strip().lower() != "rest" and bool(_MEANS_REST.fullmatch(re.sub(r"[\W_]", "", name.casefold())))


def typed_rest_hint(name: str) -> str | None:
    """What to tell someone who types `name` for a new command, if it sounds like rest."""
    if not sounds_like_rest(name):
        return None
    return (
        f"{name!r} sounds like rest, but it would become a command. The class that commands nothing is called 'rest'. "
        f"For markers of this name, use {label_flag(name, 'rest')}."
    )


def rest_hints(classes: Iterable[str], mapping: Mapping[str, str] | None = None) -> list[str]:
    """A hint for each of the `classes` of a recording that sounds like rest. `mapping` is that of `--label`."""
    hints = []
    for name in filter(sounds_like_rest, dict.fromkeys(classes)):
        markers = [marker for marker, target in (mapping or {}).items() if target.partition("/")[0].strip() == name]
        if name not in markers:  # `--label idle=idle` says that the command is meant
            flags = " ".join(label_flag(marker, "rest") for marker in markers or [name])
            hints.append(f"The class {name!r} becomes a command in training. If it means rest, use {flags}.")
    return hints


def label_flag(marker: str, target: str) -> str:
    """`--label MARKER=CLASS`, as it is typed in a shell."""
    pair = f"{marker}={target}"
    return f"--label {pair}" if re.fullmatch(r"[\w=.:/-]+", pair) else f'--label "{pair}"'
