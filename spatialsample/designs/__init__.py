"""The sampling designs.

Each design is a package. Its `design.py` declares the parameters, and loads no GIS library. Its
`method.py` draws the sample and gives the estimators. The modules here are what designs share.
"""
