"""Finds the packages under their several roots, and compiles the matching engine if it can."""

import os
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, find_packages, setup

ROOTS = [Path("."), Path("libs"), *sorted(Path("services").iterdir())]
ENGINE = Path("services/matching/lasalle_matching/engine")
PACKAGES = {
    name: root.joinpath(*name.split(".")).as_posix()
    for root in ROOTS
    for name in find_packages(str(root), include=["lasalle*"])
}
# An installer runs these before it builds. They compile nothing, so mypyc need not run for them.
ONLY_DESCRIBE = {"egg_info", "dist_info", "sdist"}
COMPILER = ["mypy==2.5.0", "types-protobuf"]
# On the one huge generated file, gcc's search for this warning doubles an unoptimized build.
QUICKER = "-Wno-misleading-indentation"


def can_compile() -> bool:
    from distutils.ccompiler import new_compiler  # setuptools provides it.
    from distutils.sysconfig import customize_compiler, get_python_inc

    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.c")
        probe.write_text("#include <Python.h>\n")
        try:
            compiler = new_compiler()
            customize_compiler(compiler)
            compiler.compile([str(probe)], output_dir=folder, include_dirs=[get_python_inc()])
        except Exception:
            return False
    return True


def engine_extensions(compiles: bool) -> list[Extension]:
    """Returns the engine's C extensions, or none if this run does not or cannot compile."""
    if ONLY_DESCRIBE.intersection(sys.argv) and "bdist_wheel" not in sys.argv:
        return []
    if not compiles:
        print("lasalle: the matching engine is not compiled; it will be slower", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    os.environ["MYPYPATH"] = os.pathsep.join(str(root) for root in ROOTS[1:])
    modules = sorted(str(path) for path in ENGINE.rglob("*.py") if path.stem != "__init__")
    extensions = mypycify(
        ["--config-file=", "--follow-imports=silent", *modules],
        opt_level=os.environ.get("LASALLE_OPTIMIZE", "2"),
        debug_level="0",
        group_name="lasalle_matching.engine.compiled",
    )
    if os.name != "nt":
        for extension in extensions:
            extension.extra_compile_args = [*extension.extra_compile_args, QUICKER]
    return extensions


compiles = os.environ.get("LASALLE_COMPILE") != "0" and can_compile()
setup(
    # Fetching it is most of the work of an install that does not compile.
    setup_requires=COMPILER if compiles else [],
    packages=list(PACKAGES),
    package_dir=PACKAGES,
    ext_modules=engine_extensions(compiles),
    # Each module has a small library of its own, which is built beside the one with the code.
    options={"build_ext": {"parallel": os.cpu_count()}},
)
