"""Find a checked copy of a data file, and download it if there is none."""

import hashlib
import logging
import os
from pathlib import Path
from time import sleep
from typing import Any

from . import waiting
from .sources import COVID, Source, every_source

TIMEOUT = (2, 5)  # Seconds to wait for a connection, and then for each piece of the file.
PAUSES = (0.5, 2)  # Seconds before the second try, and before the third.
LONGEST_PAUSE = 10  # If the server asks for more, the student is told when to try again.
PASSING = {408, 429, 500, 502, 503, 504}  # The statuses of faults that may pass.


class DataUnavailable(OSError):
    """A data file is not on this computer and could not be downloaded."""

    hopeless: str | None = None  # The cause, if it would stop every other download too.


class _Failure(Exception):
    """One failed try. `pause` is the least wait before another, or None if that is of no use."""

    def __init__(self, cause: str, pause: float | None = None, hopeless: bool = False) -> None:
        self.cause, self.pause, self.hopeless = cause, pause, hopeless


def data_folder() -> Path:
    """Return the folder named by EPILAB_DATA, or else the user's cache."""
    import pooch

    return Path(os.environ.get("EPILAB_DATA") or pooch.os_cache("epilab")).expanduser().absolute()


def fetch(everything: bool = False) -> list[Path]:
    """Get the three COVID-19 files ahead of a class, and return where they are.

    With `everything`, the files of all the other lessons follow them. Raises one DataUnavailable
    that covers every file which could not be had.
    """
    paths, problems, hopeless = [], [], None
    for source in every_source() if everything else COVID.values():
        try:
            paths.append(locate(source, hopeless))
        except DataUnavailable as problem:
            problems.append(str(problem))
            hopeless = hopeless or problem.hopeless
    if problems:
        raise DataUnavailable("\n\n".join(problems))
    return paths


def locate(source: Source, hopeless: str | None = None) -> Path:
    """Return the path of a checked copy. `hopeless` is a known reason not to try a download."""
    path = data_folder() / source.name
    try:
        present = path.is_file()
        if present and hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256:
            return path
    except PermissionError:
        raise DataUnavailable(
            f"You are not allowed to read {path}. Its owner can share it with:\n"
            f'    chmod -R a+rX "{path.parent}"'
        ) from None

    if os.environ.get("EPILAB_DATA"):
        hopeless = "EPILAB_DATA is set, so nothing is downloaded"
    elif os.environ.get("EPILAB_OFFLINE", "0") not in ("", "0"):
        hopeless = "EPILAB_OFFLINE is set, so nothing is downloaded"
    failure = _Failure(hopeless, hopeless=True) if hopeless else _download(source, path)
    if failure is None:
        return path
    state = "has been changed or is another version" if present else "is missing"
    problem = DataUnavailable(
        f"The data file {source.name} {state}, and {failure.cause}. On any computer that is "
        f"online, get\n    {source.url}\nand save it, unchanged, as\n    {path}"
    )
    problem.hopeless = failure.cause if failure.hopeless else None
    raise problem


def _download(source: Source, path: Path) -> _Failure | None:
    """Try until the file is here or there is no use in going on. Return the last failure."""
    import pooch

    # pooch announces a download, which would make a lesson's first run differ from the rest.
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    pauses = list(PAUSES)
    try:
        # An earlier run of the cell, or another kernel, may have been told to wait.
        if (left := waiting.seconds_left(path.parent)) > LONGEST_PAUSE:
            return _told_to_wait("the server asked earlier for a pause", left)
        if left:
            sleep(left)
        while True:
            try:
                pooch.retrieve(source.url, source.sha256, path.name, path.parent, downloader=_get)
                return None
            except _Failure as failure:
                if failure.pause is None or failure.pause > LONGEST_PAUSE or not pauses:
                    return failure
                sleep(max(failure.pause, pauses.pop(0)))
    except ValueError:
        return _Failure("what was downloaded is not the right file (its SHA-256 hash differs)")
    except OSError as error:
        return _Failure(f"it cannot be saved ({error.strerror or error})", hopeless=True)
    finally:
        logger.setLevel(level)


def _get(url: str, target: str, _: Any) -> None:
    """Download once, for pooch, and name the cause of any failure."""
    import requests
    from requests import exceptions

    answered = False
    try:
        with requests.get(url, timeout=TIMEOUT, stream=True) as reply:
            answered = True
            if not reply.ok:
                raise _refusal(reply, Path(target).parent)
            content = reply.content
    except (OSError, ValueError) as error:  # requests raises nothing else.
        name = type(error).__name__
        if answered or isinstance(error, exceptions.ReadTimeout) or "aborted" in str(error):
            raise _Failure(f"the download failed part of the way ({name})", pause=0) from None
        if isinstance(error, exceptions.SSLError):
            cause = "the connection cannot be trusted (SSLError): check the clock, and any proxy"
        elif isinstance(error, exceptions.ProxyError | ValueError):  # Our own address is sound.
            cause = f"the proxy does not work ({name}): check the HTTPS_PROXY setting"
        else:
            cause = f"the download failed, as the server cannot be reached ({name})"
        raise _Failure(cause, hopeless=True) from None
    if content.lstrip().startswith(b"<"):
        cause = "a web page came in its place, as from a proxy or a network that wants a log-in"
        raise _Failure(cause, hopeless=True)
    # pooch's temporary file is private. A new one follows the umask, so that a class can share it.
    Path(target).unlink(missing_ok=True)
    Path(target).write_bytes(content)


def _refusal(reply: Any, folder: Path) -> _Failure:
    status = reply.status_code
    cause = f"the {'proxy' if status == 407 else 'server'} answered {status} {reply.reason}".strip()
    if status == 403 and b"rate limit" in reply.content.lower():
        status = 429  # GitHub uses either status for a limit.
    if pause := waiting.seconds_asked(status, reply.headers):
        waiting.remember(folder, pause)
        return _told_to_wait(cause, pause)
    if status in PASSING:
        return _Failure(f"{cause}, so try again later", 0, hopeless=status == 429)
    return _Failure(cause, hopeless=status == 407)


def _told_to_wait(cause: str, seconds: float) -> _Failure:
    advice = f"Try again in {waiting.in_words(seconds)}, or ask your lecturer for the data files"
    return _Failure(f"{cause}. {advice}", seconds, hopeless=True)
