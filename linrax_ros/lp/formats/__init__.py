"""Reads an LP from an MPS, LP or JSON file. Each failure is an InputError that names the file."""

from linrax_ros.lp.formats.program import Program
from linrax_ros.lp.formats.reading import read_program

__all__ = ["Program", "read_program"]
