"""How a mode's damping depends on its amplitude: the backbone, and the law that describes it.

A string, any other resonator and a lock-in's envelope all come here with a `Measurement`.
"""
