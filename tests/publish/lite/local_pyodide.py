"""As much of Pyodide as npm and PyPI hold: its interpreter, and its packages in pure Python."""

import hashlib
import json
import shutil
import subprocess
import sys
import tarfile
import zipfile

from packaging.utils import canonicalize_name

PURE = ["micropip", "ipython", "jedi", "sympy", "tqdm", "charset-normalizer"]
# Only the CDN has these. Empty wheels of the same names let the first cell run as it is.
COMPILED = ["numpy", "scipy", "matplotlib", "pandas"]


def fetch_pyodide(version, cache):
    """Return a folder in `cache` that can stand in for this release's folder on the CDN."""
    folder = cache / f"pyodide-{version}"
    if folder.is_dir():
        return folder
    if not shutil.which("npm"):
        raise RuntimeError("npm was not found, and Pyodide's interpreter comes from it")
    cache.mkdir(parents=True, exist_ok=True)
    subprocess.run(["npm", "pack", "--silent", f"pyodide@{version}"], cwd=cache, check=True)
    partial = cache / "package"
    shutil.rmtree(partial, ignore_errors=True)
    with tarfile.open(cache / f"pyodide-{version}.tgz") as archive:
        archive.extractall(cache, filter="data")

    lock = json.loads((partial / "pyodide-lock.json").read_text("utf-8"))
    packages = {name: lock["packages"][name] for name in _with_dependencies(PURE, lock)}
    pins = [f"{name}=={package['version']}" for name, package in packages.items()]
    download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", partial]
    subprocess.run([*download, f"--python-version={lock['info']['python']}", *pins], check=True)
    for name in COMPILED:
        packages[name] = lock["packages"][name] | {"depends": []}
        _write_empty_wheel(partial, name, packages[name]["version"])
    wheels = {canonicalize_name(path.name.split("-")[0]): path for path in partial.glob("*.whl")}
    for name, package in packages.items():
        digest = hashlib.sha256(wheels[name].read_bytes()).hexdigest()
        package.update(file_name=wheels[name].name, sha256=digest)
    (partial / "pyodide-lock.json").write_text(json.dumps(lock | {"packages": packages}), "utf-8")
    return partial.rename(folder)


def _with_dependencies(names, lock):
    for name in map(canonicalize_name, names):
        yield name
        yield from _with_dependencies(lock["packages"][name]["depends"], lock)


def _write_empty_wheel(folder, name, version):
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        wheel.writestr(f"{name}-{version}.dist-info/METADATA", metadata)
