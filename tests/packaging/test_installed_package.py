"""An install gives a working `fgs` outside the checkout. No registry is asked."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import httpx
import pytest

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
INSTALLED_AS = {"fgs": "fgs", "gpu": "fgs/gpu", "service": "fgs/service"}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=400, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of what a build reads. The working folder is outside it."""
    copy = tmp_path / "checkout"
    for name in INSTALLED_AS:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("*.so", "*.wasm", "__pycache__"))
    for name in "pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, copy)
    # Optimising is most of the build's time, and only a flag after setup.py's own turns it off.
    compiler = tmp_path / "unoptimised-cc"
    compiler.write_text(f'#!/bin/sh\nexec {os.environ.get("CC", "cc")} "$@" -O0\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("CC", str(compiler))
    monkeypatch.setenv("ZIG_GLOBAL_CACHE_DIR", str(ROOT / "build/zig"))
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.chdir(tmp_path)
    return copy


def wheel_of(checkout):
    """From the sdist alone, and that from a clone, so it lacks whatever an install from either of them would."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    settings, clone = ("-c", "user.name=Test", "-c", "user.email=test@localhost"), Path.cwd() / "clone"
    for command in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"], ["clone", ".", clone]:
        run("git", *settings, *command, cwd=checkout)
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", clone)
    shutil.rmtree(clone)
    (archive,) = Path("dist").glob("*.whl")
    return archive


def install(requirement, environment):
    """Into a new venv that borrows this one's dependencies, though not its editable fgs."""
    venv.create(environment, symlinks=True)
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = "--no-index", "--no-deps", "--no-cache-dir"
    run(environment / "bin/python", "-m", "pip", "install", "--ignore-installed", *offline, requirement)
    return packages


def shipped_files(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in found if path.suffix not in (".pyc", ".so")}


@pytest.mark.long
def test_an_install_works_outside_the_checkout(checkout, tmp_path, carphone):
    packages = install(wheel_of(checkout), tmp_path / "venv")
    assert {path.name for path in packages.iterdir() if not path.suffix} == {"fgs"}
    for name, place in INSTALLED_AS.items():
        assert not shipped_files(checkout / name) - shipped_files(packages / place)
    shutil.rmtree(checkout)

    fgs = tmp_path / "venv/bin/fgs"
    assert run(fgs, "--version") == f"fgs {PROJECT['version']}\n"
    run(fgs, "encode", carphone, "-o", "whole.mp4", "--frames", "2", "--threads", "1")
    assert json.loads(run(fgs, "info", "whole.mp4", "--json"))["frames"] == 2
    with subprocess.Popen([fgs, "serve", "--port", "0"], stderr=subprocess.PIPE, text=True) as server:
        try:
            lines = (re.search(r"Serving on (\S+)", line) for line in server.stderr)
            with httpx.Client(base_url=next(filter(None, lines))[1], trust_env=False, timeout=120) as client:
                assert client.post("/v1/videos?frames=1", content=carphone.read_bytes()).status_code == 202
                assert client.get("/web/decoder.wasm").content.startswith(b"\0asm")
        finally:
            server.terminate()
            server.communicate(timeout=60)
    assert server.returncode == 0


def test_every_import_is_a_declared_dependency():
    imported = set()
    for path in (path for name in INSTALLED_AS for path in (ROOT / name).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in PROJECT["dependencies"]}
    providers = metadata.packages_distributions()
    for module in imported - sys.stdlib_module_names - {"fgs"}:
        assert declared & {name.lower().replace("_", "-") for name in providers[module]}, module
