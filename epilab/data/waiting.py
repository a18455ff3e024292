"""How long the download server has asked us to wait. That is kept for every kernel to see."""

import math
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path

RECORD = ".retry-after"
UNSTATED = 60  # Seconds. GitHub asks for a minute after a limit that names no time.
_SECONDS = re.compile("[0-9]{1,12}")


def seconds_asked(status: int, headers: Mapping[str, str]) -> float:
    """Read a refusal's Retry-After (RFC 9110, section 10.2.3) and GitHub's own headers."""
    now = _date(headers.get("Date", "")) or time.time()  # A laptop's clock may be wrong.
    after, reset = (headers.get(x, "").strip() for x in ("Retry-After", "X-RateLimit-Reset"))
    used_up = status in (403, 429) and headers.get("X-RateLimit-Remaining") == "0"
    stated = []
    if _SECONDS.fullmatch(after):
        stated.append(float(after))
    elif date := _date(after):
        stated.append(date - now)
    if used_up and _SECONDS.fullmatch(reset):
        stated.append(float(reset) - now)
    return max(0, max(stated, default=UNSTATED if used_up or status == 429 else 0))


def remember(folder: Path, seconds: float) -> None:
    """Note a wait that starts now, unless a longer one is already noted."""
    if seconds > seconds_left(folder):
        with suppress(OSError):  # The refusal is still the fault to report.
            (folder / RECORD).write_text(f"{time.time()} {seconds}", encoding="ascii")


def seconds_left(folder: Path) -> float:
    """Return what remains of the wait that was noted, or 0."""
    try:
        start, seconds = map(float, (folder / RECORD).read_text(encoding="ascii").split())
    except (OSError, ValueError):
        return 0
    return max(0, start + seconds - time.time())


def in_words(seconds: float) -> str:
    """Round a wait up, so that a student who follows the advice is not too early."""
    unit, size = ("second", 1) if seconds <= 120 else ("minute", 60)
    count = math.ceil(seconds / size)
    return f"{count} {unit}{'s' * (count != 1)}"


def _date(text: str) -> float | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
