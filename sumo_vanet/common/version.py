"""The package's version and that of the formats it stores."""

__version__ = "0.1.0"

# Raised only together with a migration that opens what earlier versions wrote.
FORMAT_VERSION = 1
