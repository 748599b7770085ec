"""manifest.json: what was run, with what, and where."""

import json
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import threadpoolctl

import dcbench
from dcbench.bench.planning.digests import digest
from dcbench.bench.planning.plan import Plan, describe_method
from dcbench.bench.storage.schema import FORMAT_VERSION, require_version
from dcbench.common.errors import InputError
from dcbench.common.files import CONTROL, write_text
from dcbench.dc.solving.cost import DEFAULT_COST
from dcbench.tabular.decoding import decode, read_bytes

MANIFEST = "manifest.json"
MAX_BYTES = 2**26

Manifest = dict[str, Any]

_PROVENANCE_LENGTH = 8
_GIT_SECONDS = 10
# The facts of a launch, which is one command that stored runs. Those that can change a result or
# a time make up its provenance.
_PROVENANCE = ("versions", "git_commit", "platform", "cpu", "blas", "blas_threads")
_LAUNCH = ("started", *_PROVENANCE, "backend", "jobs")


def make_manifest(plan: Plan) -> Manifest:
    """Return the manifest of a plan whose runs are yet to be exported."""
    return {
        "tool": "dcbench",
        "format_version": FORMAT_VERSION,
        "name": plan.config.name,
        "planned_runs": len(plan.runs),
        "exported": False,
        "config": plan.config.resolved(),
        "published": plan.published,
        "methods": {method.label: describe_method(method) for method in plan.methods},
        "problem_code": plan.environment.problems,
    }


def describe_launch(plan: Plan, jobs: int, backend: str) -> dict[str, Any]:
    """Return the facts of the launch that is about to produce runs."""
    facts = {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "git_commit": _git_commit(plan.config.folder),
        "platform": f"{platform.system()} {platform.machine()}",
        "cpu": cpu_name(),
        "blas": _blas(),
        "blas_threads": 1,
        "backend": backend,
        "jobs": jobs,
    }
    return launch_in(facts)


def cost_in(manifest: Manifest) -> str:
    """Return the formula of the cost. Formats before 4 have none, and went by evaluations."""
    return str((manifest.get("config") or {}).get("cost", DEFAULT_COST))


def launch_in(manifest: Manifest) -> dict[str, Any]:
    """Return the latest launch. Its `provenance` is a digest of the software and hardware."""
    facts = {name: manifest.get(name) for name in _LAUNCH}
    provenance = digest(json.dumps([facts[name] for name in _PROVENANCE]))
    return {"provenance": provenance[:_PROVENANCE_LENGTH], **facts}


def launches_in(manifest: Manifest) -> list[dict[str, Any]]:
    """Return every launch that produced some of the runs. Format 1 records only one."""
    launches: list[dict[str, Any]] = manifest.get("launches", [launch_in(manifest)])
    return launches


def with_launches(manifest: Manifest, launches: list[dict[str, Any]]) -> Manifest:
    """Add the launches. The latest also stands at the top level, as in format 1."""
    latest = {}
    if launches:
        latest = {name: launches[-1][name] for name in _LAUNCH}
    return manifest | latest | {"launches": launches}


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Write manifest.json, with every control character escaped."""
    text = json.dumps(manifest, indent=1, ensure_ascii=False)
    escaped = CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
    write_text(folder / MANIFEST, escaped + "\n")


def read_manifest(folder: Path) -> Manifest:
    """Read manifest.json, and refuse one of another tool or of a later format."""
    path = folder / MANIFEST
    text, _ = decode(read_bytes(path, MAX_BYTES), path)
    try:
        manifest = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}).") from None
    if not isinstance(manifest, dict) or manifest.get("tool") != "dcbench":
        raise InputError(f"{path}: not a dcbench manifest.")
    require_version(manifest.get("format_version"), path)
    return manifest


def cpu_name() -> str:
    """Return the processor's model, or failing that its architecture."""
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _versions() -> dict[str, str]:
    versions = {"dcbench": dcbench.__version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "cvxpy"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _blas() -> list[str]:
    libraries = set()
    for pool in threadpoolctl.threadpool_info():
        if pool["user_api"] == "blas":
            words = [pool.get(name) for name in ("internal_api", "version", "architecture")]
            libraries.add(" ".join(word for word in words if word))
    return sorted(libraries)


def _git_commit(folder: Path) -> str | None:
    """Return the commit of the repository that holds the config, marked if it has been edited."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        answer = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, timeout=_GIT_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return answer.stdout.strip() or None
