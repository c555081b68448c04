import subprocess
import sys


def seawaves(*arguments, **options):
    """Run the command as a user does."""
    command = [sys.executable, "-m", "seawaves", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", **options)
