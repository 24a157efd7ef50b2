"""The colours that tell runs apart, alike in figures and on pages."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's colours, which readers with colour blindness can tell apart."""
