"""Thin commands. They use the package's public names, which load only when first used."""
