"""The package's version. The build reads it from here."""

PACKAGE_VERSION = "0.2.0"
