"""All settings are in pyproject.toml. This file only lets type checkers find the library in an editable install.

setuptools maps `consumers/` into the package with an import hook, which type checkers do not run. They do read a plain
path in a .pth file, so the editable wheel gets one.
"""

import base64
import hashlib
from pathlib import Path
from zipfile import ZipFile

from setuptools import setup
from setuptools.command.editable_wheel import editable_wheel

PATH_FILE = "__editable__.thi_stream.types.pth"


class EditableWheel(editable_wheel):
    def run(self) -> None:
        super().run()
        [path] = Path(self.dist_dir).glob("thi_stream-*.editable-*.whl")
        with ZipFile(path) as wheel:
            files = {name: wheel.read(name) for name in wheel.namelist()}
        files[PATH_FILE] = content = f"{Path(__file__).resolve().parent}\n".encode()
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        [record] = (name for name in files if name.endswith(".dist-info/RECORD"))
        files[record] += f"{PATH_FILE},sha256={digest},{len(content)}\n".encode()
        with ZipFile(path, "w") as wheel:
            for name, content in files.items():
                wheel.writestr(name, content)


setup(cmdclass={"editable_wheel": EditableWheel})
