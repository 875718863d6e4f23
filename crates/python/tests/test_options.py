"""The types of the options follow from the table of settings. `FIBROLENS_WRITE_DOCS=1 pytest` writes them anew."""

import os
import textwrap

import fibrolens
from conftest import ROOT
from fibrolens._arguments import flags_of, takes_an_array

FILE = ROOT / "crates/python/package/fibrolens/_options.py"
HEAD = '''"""The options, with their types. test_options.py writes this file from the table of settings."""

# fmt: off
import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from numpy.typing import ArrayLike
'''
TYPES_BY_VALUE_NAME = {
    "bool": [""],
    "int": ["N", "TAG"],
    "float": ["UM", "MM", "MS", "T", "X", "DEG", "PERCENT"],
    "str": ["NAME", "COLOUR"],
    "str | os.PathLike[str]": ["DIR", "MODEL|FILE"],
    "str | ArrayLike": ["WHICH"],
    'Literal["auto"] | int': ["auto|N"],
    "Mapping[int, float] | str": ["TAG=X,…"],
    "Mapping[str, float] | Sequence[str] | str": ["NAME=X,…", "NAME[=TIMES],…"],
}


def type_of(flag):
    if flag["choices"] and flag["value_name"]:
        literal = "Literal[" + ", ".join(f'"{choice}"' for choice in flag["choices"]) + "]"
        return f"{literal} | Sequence[str]" if flag["repeats"] else literal
    if takes_an_array(flag):
        return "str | os.PathLike[str] | ArrayLike"
    for python_type, value_names in TYPES_BY_VALUE_NAME.items():
        if flag["value_name"] in value_names:
            return python_type
    assert "," in flag["value_name"], f"{flag} needs a type"
    return "ArrayLike"


def typed_dict(heading, about, flags):
    lines = ["", "", f"class {heading}:", f'    """{about}"""', ""]
    for name, flag in flags.items():
        numbers = f" ({flag['value_name']})" if type_of(flag) == "ArrayLike" else ""
        declared = f"{name}: {type_of(flag)} | None"
        if len(declared) > 110:
            declared = f"{name}: ({type_of(flag)} | None)"
        lines += textwrap.wrap(declared, 116, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False)
        lines += textwrap.wrap(
            f'"""{flag["help"]}{numbers}."""', 116, initial_indent=" " * 4, subsequent_indent=" " * 4
        )
    return "\n".join(lines) + "\n"


def test_the_types_are_those_of_the_settings():
    shared = flags_of("inspect")
    of_export = {name: flag for name, flag in flags_of("run").items() if name not in shared}
    expected = (
        HEAD
        + typed_dict("Options(TypedDict, total=False)", "The settings. None leaves one out.", shared)
        + typed_dict("ExportOptions(Options, total=False)", "The settings, and the files to write.", of_export)
    )
    if os.environ.get("FIBROLENS_WRITE_DOCS"):
        FILE.write_text(expected, encoding="utf-8")
    assert FILE.read_text(encoding="utf-8") == expected


def test_help_lists_the_options_that_a_function_has_a_use_for():
    assert "block_um: The side of the averaging volume" in fibrolens.homogenise.__doc__
    assert "drug:" in fibrolens.cell.__doc__ and "block_um:" not in fibrolens.cell.__doc__
    assert "export:" in fibrolens.run.__doc__ and "export:" not in fibrolens.start.__doc__
