"""What `fit_physics` returns: the fitted models, and what must be said of them."""

from dataclasses import dataclass

from analysis.physics.fitted import FittedModels
from analysis.physics.verdicts import damping, frequencies


@dataclass(frozen=True, eq=False, kw_only=True)
class PhysicsFit(FittedModels):
    """The models by name, with their verdicts in sentences. Residuals and shifts are in the order
    of the observations."""

    @property
    def damping_failures(self) -> list[str]:
        return damping.failures(self)

    @property
    def frequency_failures(self) -> list[str]:
        return frequencies.failures(self)

    @property
    def failures(self) -> list[str]:
        """Where the models cannot account for the data."""
        stiffness = frequencies.stiffness_failures(self)
        return self.damping_failures + self.frequency_failures + stiffness

    @property
    def remarks(self) -> list[str]:
        """What the data cannot tell."""
        return list(dict.fromkeys(frequencies.remarks(self) + damping.remarks(self)))

    @property
    def notes(self) -> list[str]:
        return self.failures + self.remarks
