"""Functions for workers to import."""

import os
import time

from seawaves.errors import InputError, warn


def square(number):
    if number == 3:
        warn("three is odd")
    if number < 0:
        raise InputError("no negative numbers")
    time.sleep(0.02 * (number % 3))
    return number**2, os.getpid()


def die(number):
    os._exit(1)
