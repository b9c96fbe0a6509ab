"""Lets `python -m leonav_tools` stand for `leonav`."""

import sys

from leonav_tools.cli import main

sys.exit(main())
