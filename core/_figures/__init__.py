"""Figures as plain SVG: no style, script or id, so that any page can hold them."""
