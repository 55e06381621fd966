"""Builds MicroPython for the emulated Cortex-M7, plain or with the firmware frozen in, and caches it."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from flowcomp_tools import paths
from flowcomp_tools.console import warn
from flowcomp_tools.errors import Failure
from flowcomp_tools.toolchain.freezing import MANIFEST, Frozen, digest

_PORT = paths.BOARDS / "qemu_m7" / "port"
_SUITE = "trixie"
_TARBALL = "micropython_1.25.0+ds.orig.tar.xz"
_SHA256 = "7b25be99a502f070b2de81dafc08da7051d992325d6e67daa9045a918fffdbea"
_OWN_SOURCE = "FLOWCOMP_MICROPYTHON_SOURCE"
_INSTALL = "sudo apt-get install gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm make xz-utils"


def tool(name: str) -> str:
    found = shutil.which(name)
    if found is None:
        raise Failure(f"the emulated board needs {name}. On Debian: {_INSTALL}")
    return found


def interpreter(*, frozen: bool = False) -> Path:
    """The ELF file for QEMU. It is built again when the port, the source or what is frozen in changes."""
    own_source = os.environ.get(_OWN_SOURCE)
    inputs = hashlib.sha256(str(Path(own_source).resolve() if own_source else _SHA256).encode())
    for file in sorted(_PORT.iterdir()):
        if file.is_file():
            inputs.update(file.name.encode() + b"\0" + file.read_bytes())
    name = f"micropython-m7-{inputs.hexdigest()[:16]}"
    if frozen:
        return _with_firmware(paths.cache() / f"{name}-frozen", Frozen.build(_PORT.parent.name))
    built = paths.cache() / f"{name}.elf"
    if not built.exists():
        with tempfile.TemporaryDirectory(prefix="flowcomp-") as scratch:
            _lay_out(Path(scratch))
            _publish(_make(Path(scratch)), built)
    return built


def _with_firmware(folder: Path, firmware: Frozen) -> Path:
    """The interpreter's objects are kept, so that other firmware costs one file's compiling and a link."""
    import fcntl

    built = folder / f"{digest(firmware.files).hex()[:16]}.elf"
    if built.exists():
        return built
    tree = folder / "tree"
    sound = tree / "sound"  # missing if a build was cut short, which may leave half an object file
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if built.exists():  # by the process that held the lock
            return built
        if sound.exists():
            sound.unlink()
        else:
            shutil.rmtree(tree, ignore_errors=True)
            tree.mkdir()
            _lay_out(tree)
        firmware.write(tree / "frozen")
        for stale in tree.glob("port/build/frozen_content.*"):  # whatever the files' times say
            stale.unlink()
        # Debian's source lacks micropython-lib and a built mpy-cross. Neither is used, but both must exist.
        unused = "MPY_LIB_DIR=../micropython/lib", "MICROPY_MPYCROSS=/dev/null"
        _publish(_make(tree, f"FROZEN_MANIFEST=../frozen/{MANIFEST}", *unused, lock=lock.fileno()), built)
        sound.touch()
    return built


def _lay_out(tree: Path) -> None:
    """Put the port and MicroPython's source side by side."""
    _require_compiler()
    own_source = os.environ.get(_OWN_SOURCE)
    if own_source and not Path(own_source, "py", "mkenv.mk").is_file():
        raise Failure(f"{_OWN_SOURCE}: {Path(own_source).resolve()} is not MicroPython's source")
    warn(f"Building MicroPython for the emulated board, once, in {paths.cache()}")
    paths.cache().mkdir(parents=True, exist_ok=True)
    shutil.copytree(_PORT, tree / "port")
    if own_source:
        (tree / "micropython").symlink_to(Path(own_source).resolve())
    else:
        _debian_source(paths.cache(), tree)


def _require_compiler() -> None:
    tool("make")
    if not Path(_run(tool("arm-none-eabi-gcc"), "-print-file-name=libc.a").strip()).is_absolute():
        raise Failure(f"the emulated board needs newlib. On Debian: {_INSTALL}")


def _make(tree: Path, *variables: str, lock: int | None = None) -> Path:
    """Paths are relative, since make cannot work with spaces, which a home folder may have."""
    jobs = f"-j{os.cpu_count() or 1}"
    _run("make", jobs, "MICROPYTHON=../micropython", *variables, cwd=tree / "port", lock=lock)
    return tree / "port" / "build" / "micropython.elf"


def _debian_source(cache: Path, scratch: Path) -> None:
    tarball = cache / _TARBALL
    if not _is_pinned(tarball):
        fetched = _download(scratch / "apt")
        if not _is_pinned(fetched):
            raise Failure(
                f"Debian {_SUITE} no longer gives {_TARBALL} with SHA-256 {_SHA256}. "
                f"Set {_OWN_SOURCE} to a checkout of MicroPython v1.25.0"
            )
        _publish(fetched, tarball)
    source = scratch / "micropython"
    source.mkdir()
    _run(tool("tar"), "-xf", str(tarball), "--strip-components=1", cwd=source)


def _is_pinned(tarball: Path) -> bool:
    return tarball.is_file() and hashlib.sha256(tarball.read_bytes()).hexdigest() == _SHA256


def _download(folder: Path) -> Path:
    """Use this machine's Debian mirror, with lists of our own so that the system's stay as they are."""
    query = ("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian")
    mirrors = _run(*query).split() if shutil.which("apt-get") else []
    if not mirrors:
        raise Failure(
            "no Debian mirror to take MicroPython's source from. On Debian: sudo apt-get update. "
            f"Elsewhere set {_OWN_SOURCE} to a checkout of MicroPython v1.25.0"
        )
    for needed in ("empty", "state/lists/partial", "cache/archives/partial"):
        (folder / needed).mkdir(parents=True)
    (folder / "sources.list").write_text(f"deb-src {mirrors[0]} {_SUITE} main\n")
    options = {
        "Etc::sourcelist": folder / "sources.list",
        "Etc::sourceparts": folder / "empty",
        "State": folder / "state",
        "State::status": os.devnull,
        "Cache": folder / "cache",
    }
    apt = ["apt-get", *(f"-oDir::{name}={value}" for name, value in options.items())]
    _run(*apt, "update")
    _run(*apt, "source", "--download-only", "micropython", cwd=folder)
    return folder / _TARBALL


def _publish(file: Path, target: Path) -> None:
    """Another process may be reading or building the same file, so it appears whole or not at all."""
    partial = target.with_name(f"{target.name}.{os.getpid()}")
    shutil.copyfile(file, partial)
    partial.replace(target)


def _run(*command: str, cwd: Path | None = None, lock: int | None = None) -> str:
    """The command shares `lock`, which thus holds until it ends even if this process is killed."""
    # A `make test-target` above this one must not pass its own flags down.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    done = subprocess.run(
        command,
        cwd=cwd,
        env=environment,
        capture_output=True,
        text=True,
        errors="replace",
        pass_fds=() if lock is None else (lock,),
    )
    if done.returncode:
        last = "\n".join((done.stdout + done.stderr).splitlines()[-20:])
        raise Failure(f"{command[0]} failed while building the emulated board:\n{last}")
    return done.stdout
