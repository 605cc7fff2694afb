"""Okabe and Ito's colours, which every kind of colour vision tells apart; less the pale yellow."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
BLUE, RED, GREEN, PINK, ORANGE = COLOURS[:5]
GREY = "#888888"
