"""Layers to try things on, bundled or synthetic, and the surveys of the `demo` command.

The manual quotes figures from these layers, so the order of their random calls must not change.
"""
