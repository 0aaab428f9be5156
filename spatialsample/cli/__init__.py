"""The command line. Each command is a thin layer over the package's public names.

Commands reach those names as `ss.NAME`, which loads them at first use. So ``--help`` never waits
for a GIS library.
"""
