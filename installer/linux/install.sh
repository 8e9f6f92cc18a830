#!/bin/sh
# Adds qifvar to this user's menu, and lets it open QIF and STEP files. The bundle stays where it is.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
case $here in *[\"\`\$\\%]*)
    echo "$here: a desktop entry cannot name this folder. Move the bundle to a plainer one." >&2
    exit 2
esac
mkdir -p "$data/applications" "$data/mime/packages" "$data/icons/hicolor/scalable/apps"
cp "$here/_internal/qifvar_gui/resources/icons/qifvar.svg" "$data/icons/hicolor/scalable/apps/"
cp "$here/qifvar-mime.xml" "$data/mime/packages/"
{ cat "$here/qifvar.desktop"; printf 'Exec="%s/qifvar" gui %%F\n' "$here"; } > "$data/applications/qifvar.desktop"
if command -v update-mime-database > /dev/null; then update-mime-database "$data/mime"; fi
if command -v update-desktop-database > /dev/null; then update-desktop-database "$data/applications"; fi
echo "qifvar is in the menu."
