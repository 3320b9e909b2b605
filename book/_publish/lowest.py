"""The oldest libraries with which the package claims to work."""

import tomllib
from pathlib import Path


def lowest_versions(pyproject: Path) -> list[str]:
    """Return each requirement of the package and its notebooks, pinned to its bound."""
    project = tomllib.loads(pyproject.read_text("utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["notebook"]
    if unbounded := [each for each in requirements if ">=" not in each]:
        raise ValueError(f"{pyproject} must give a lowest version, with >=, for {unbounded}")
    return [each.replace(">=", "==") for each in requirements]


if __name__ == "__main__":
    print(*lowest_versions(Path("pyproject.toml")), sep="\n")
