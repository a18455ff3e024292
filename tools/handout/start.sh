#!/bin/sh
# Find Python 3.11 or later, and let files/start.py do the rest.
stop() {
    [ $# -eq 0 ] || printf '%s\n' "$@"
    if [ -t 0 ]; then printf '\nPress Enter to close. '; read -r _; fi
    exit 1
}

CDPATH='' cd -- "$(dirname -- "$0")" && [ -f files/start.py ] || stop \
    "The course is still inside its ZIP file, or this file was moved out of its folder." \
    "Unpack the whole ZIP file. Then open the start file in the new folder."

system=$(uname)
if [ "$system" = Darwin ]; then
    PATH=$PATH:/usr/local/bin:/opt/homebrew/bin
fi
for name in python3.13 python3.12 python3.11 python3 python; do
    python=$(command -v $name) || continue
    # Apple's own Python is too old, and running it may offer to install the developer tools.
    [ "$system$python" = Darwin/usr/bin/python3 ] && continue
    "$python" -E -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || continue
    trap : INT  # Ctrl+C is for start.py, which stops the course.
    "$python" -E -B files/start.py "$@" || stop
    exit 0
done

echo "The course needs Python 3.11 or later, and this computer does not have it."
[ "$system" = Darwin ] && stop \
    "1. Go to https://www.python.org/downloads/macos/" \
    "2. Download a macOS installer of Python 3.13. Open it and follow its steps." \
    "3. Double-click start-macos.command again."
stop "Install it with your package manager, and then run this file again." \
    "On Debian 12, Ubuntu 24.04 or later: sudo apt install python3 python3-venv" \
    "On Fedora: sudo dnf install python3"
