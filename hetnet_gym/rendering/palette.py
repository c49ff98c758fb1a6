"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#777777"
SERIES = (BLUE, RED, GREEN, BLACK, ORANGE, PURPLE, SKY)  # a line per policy, in this order
