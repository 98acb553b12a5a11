"""Tables of numbers, as labs, buoys and spreadsheets save them. One reader serves them all."""

from fefloat.case.tables.cells import read_table
from fefloat.case.tables.curves import read_curve
from fefloat.case.tables.records import Record, read_record
from fefloat.case.tables.spectra import Spectrum, read_spectrum

__all__ = ["Record", "Spectrum", "read_curve", "read_record", "read_spectrum", "read_table"]
