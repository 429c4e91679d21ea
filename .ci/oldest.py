"""Print each lower bound of pyproject.toml as an exact pin."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
USUAL_PINS = ("moto==", "boto3==", "botocore==")
"""These keep their usual pins. To settle a conflict between other packages, pip would first try all their releases."""

for pin in (ROOT / "constraints.txt").read_text().splitlines():
    if pin.startswith(USUAL_PINS):
        print(pin)

project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in requirements:
        if bound := re.match(r"([\w-]+)(?:\[.*?\])?>=([\d.]+)", requirement):
            print(f"{bound[1]}=={bound[2]}")
