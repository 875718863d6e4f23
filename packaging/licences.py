"""Writes the licences of the crates in a build to one file, since they ask to go with any copy of the program."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

# Fonts keep their licences beside them, under other names.
LICENCE_FILE = re.compile(r"(.*licen[sc]e|copying|notice|ofl|ufl).*(?<!\.rs)|hack-regular\.txt", re.IGNORECASE)


def cargo(*arguments: str) -> str:
    return subprocess.run(
        ["cargo", *arguments, "--locked"], stdout=subprocess.PIPE, encoding="utf-8", check=True
    ).stdout


def main(out: Path) -> None:
    tree = cargo("tree", "--package", "fibrolens-python", "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    lines, crates_by_text = [], defaultdict(list)
    metadata = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", "host-tuple"))
    for package in metadata["packages"]:
        crate, folder = f"{package['name']} v{package['version']}", Path(package["manifest_path"]).parent
        if crate in linked and package["source"]:
            lines.append(f"{crate}: {package['license']}, {package['repository']}")
            for file in sorted([*folder.glob("*"), *folder.glob("fonts/*")]):
                if file.is_file() and LICENCE_FILE.fullmatch(file.name):
                    crates_by_text[file.read_text(encoding="utf-8", errors="replace").strip()].append(crate)
    texts = [f"\n{'=' * 80}\n{', '.join(crates)}\n\n{text}" for text, crates in crates_by_text.items()]
    out.write_text("\n".join(["Fibrolens is built with these crates.\n", *lines, *texts, ""]), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
