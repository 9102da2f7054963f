#!/bin/sh
# Usage: lint_package.sh PACKAGE.deb
# The project has no licence yet, so the package has no copyright file.
set -eu
lintian --allow-root --fail-on error --suppress-tags no-copyright-file "$1"
echo "lintian: no errors"
