"""Writes the C++ parameters of a group and of a cluster, and the manual's table of effects.

With --check, it writes nothing and fails if one is out of date.
"""

import math
import re
import runpy
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
DECLARATION = "python/mttdl_fast/_parameters.py"
HEADER = ROOT / "cpp/include/mttdl/group.hpp"
CLUSTER_HEADER = ROOT / "cpp/include/mttdl/declustered/cluster.hpp"
PAGE = ROOT / "docs/failure-model.md"

_LIMITS = {math.inf: "infinity", sys.float_info.max: "largest", math.ulp(0): "smallest"}

_TEMPLATE = """\
// The parameters of one erasure-coded group.
// Do not edit: `make generate` writes this from {declaration}.
#pragma once

#include <array>
#include <cstdint>

#include "mttdl/parameter.hpp"
#include "mttdl/repair.hpp"

namespace mttdl {{
namespace detail {{

template <class B>
struct GroupOf {{
{fields}
}};

// The numbers of a group in a row, as a kernel takes them. Its own inputs follow from `extra` on.
namespace group_input {{
enum : std::uint8_t {{ {names}, extra }};
}}

namespace parameter {{

{rules}

inline constexpr std::array group{{{names}}};

}}  // namespace parameter

template <class B, class Input>
GroupOf<B> group_from(const Input& input, Repair repair) {{
  return {{{inputs}}};
}}

inline std::array<double, group_input::extra> inputs_of(const GroupOf<double>& group) {{
  return {{{members}}};
}}

}}  // namespace detail

using Group = detail::GroupOf<double>;

}}  // namespace mttdl
"""

_CLUSTER_TEMPLATE = """\
// The parameters of a declustered cluster.
// Do not edit: `make generate` writes this from {declaration}.
#pragma once

#include <array>
#include <cstdint>

#include "mttdl/parameter.hpp"

namespace mttdl::detail::declustered {{

template <class N>
struct Cluster {{
{fields}
}};

// Its numbers in a row, as a kernel takes them. The kernel's own inputs follow from `extra` on.
namespace input {{
enum : std::uint8_t {{ {names}, extra }};
}}

namespace rule {{

{rules}

inline constexpr std::array cluster{{{names}}};

}}  // namespace rule

template <class N, class Input>
Cluster<N> cluster_from(const Input& value) {{
  return {{{inputs}}};
}}

}}  // namespace mttdl::detail::declustered
"""


def _number(value: float) -> str:
    return _LIMITS.get(value, repr(float(value)))


def _field(name: str, parameter: Any) -> str:
    comment = f"// {parameter.description.replace('`', '')}\n"
    if name == "repair":
        return f"{comment}Repair repair = Repair::{parameter.default};"
    default = "" if parameter.default is None else f" = {_number(parameter.default)}"
    return f"{comment}B {name}{default};"


def _rule(name: str, option: Any, inputs: str = "group_input") -> str:
    rule = option.rule
    flags = (str(flag).lower() for flag in (rule.whole, option.shapes_loop))
    values = [f'"{name}"', f'"{rule.requirement}"', _number(rule.lowest), _number(rule.highest)]
    ceiling = [f"{inputs}::{option.not_above}"] if option.not_above else []
    return f"inline constexpr Parameter {name}{{{', '.join([*values, *flags, *ceiling])}}};"


def header() -> str:
    module = runpy.run_path(str(ROOT / DECLARATION))
    group = module["declared"](module["Group"])
    numbers = {name: each for name, each in group.items() if each.rule}
    source = _TEMPLATE.format(
        declaration=DECLARATION,
        fields="\n".join(_field(*item) for item in group.items()),
        names=", ".join(numbers),
        rules="\n".join(_rule(*item) for item in numbers.items()),
        inputs=", ".join(f"input(group_input::{x})" if x in numbers else x for x in group),
        members=", ".join(f"group.{name}" for name in numbers),
    )
    return _formatted(source)


def cluster_header() -> str:
    module = runpy.run_path(str(ROOT / DECLARATION))
    cluster = module["declared"](module["Cluster"])
    source = _CLUSTER_TEMPLATE.format(
        declaration=DECLARATION,
        fields="\n".join(f"N {name};" for name in cluster),
        names=", ".join(cluster),
        rules="\n".join(_rule(*item, "input") for item in cluster.items()),
        inputs=", ".join(f"value(input::{name})" for name in cluster),
    )
    return _formatted(source)


def _formatted(source: str) -> str:
    formatter = [Path(sys.executable).with_name("clang-format"), f"--assume-filename={HEADER}"]
    return subprocess.check_output(formatter, input=source, encoding="utf-8")


def page() -> str:
    module = runpy.run_path(str(ROOT / "python/mttdl_fast/_effects.py"))
    solvers = list(module["Solver"])
    rows = [["Effect", *(solver.value.removeprefix("the ") for solver in solvers)]]
    rows.append(["---"] * len(rows[0]))
    for effect in module["EFFECTS"].values():
        rows.append([effect.name, *("yes" if x in effect.solvers else "no" for x in solvers)])
    rows = [[cell[0].upper() + cell[1:] for cell in row] for row in rows]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    text, count = re.subn(r"\| Effect \|.*\n(\|.*\n)*", table, PAGE.read_text(encoding="utf-8"))
    if count != 1:
        sys.exit(f"{PAGE.relative_to(ROOT)} must have one table whose first heading is Effect")
    return text


def main() -> None:
    for path, text in ((HEADER, header()), (CLUSTER_HEADER, cluster_header()), (PAGE, page())):
        if sys.argv[1:] != ["--check"]:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path.relative_to(ROOT)} is out of date; run: make generate")


if __name__ == "__main__":
    main()
