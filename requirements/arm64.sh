#!/usr/bin/env bash
# Unpacks Debian's Python for arm64 into a folder, with the wheels that the kernels' tests need.
# FOLDER/python then runs it under qemu-user. Nothing is installed on the system.
set -euo pipefail
root=$(realpath --canonicalize-missing "$1")
pip_python=$2

mkdir -p "$root"/apt/{lists,archives}/partial
touch "$root/apt/status"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
     -o Dir::State="$root/apt" -o Dir::State::status="$root/apt/status" -o Dir::Cache="$root/apt")
"${apt[@]}" update
"${apt[@]}" install --yes --download-only --no-install-recommends python3 libpython3-dev libstdc++6
for package in "$root"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
rm -r "$root/apt"
[ -e "$root/lib" ] || ln -s usr/lib "$root/lib"

python=$(readlink "$root/usr/bin/python3")
ln -sfn "usr/include/$python" "$root/headers"
"$pip_python" -m pip install --quiet --disable-pip-version-check --only-binary :all: \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
    --python-version "${python#python}" --target "$root/usr/lib/python3/dist-packages" \
    numpy scipy opencv-python-headless pytest

# With -0 the script is sys.executable, so that a test can start another Python.
cat > "$root/python" <<SCRIPT
#!/bin/sh
PYTHONHOME="$root/usr" exec qemu-aarch64 -L "$root" -0 "$root/python" "$root/usr/bin/$python" "\$@"
SCRIPT
chmod +x "$root/python"
