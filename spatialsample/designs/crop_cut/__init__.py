"""Crop-cutting: plots placed at random in fields, and harvested to estimate the yield.

The source is O. P. Aggarwal, "Some Aspects of Techniques for Unbiased Estimation in Sampling from
a Finite Population". The multistage design uses these modules for its last stage.
"""
