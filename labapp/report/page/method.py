"""The report's account of its method, and where the models come from."""

RESONATORS = (
    "Every decaying peak is a mode. They are numbered by rising frequency over the whole campaign. "
    "Each is fitted as a damped sinusoid, and a long-lived one again by its envelope and its phase."
)
ENVELOPES = (
    "The records are amplitudes already. Each is fitted over its free decay: from the end of the "
    "drive and its feed-through, down to the noise floor. The error bars allow for noise that is "
    "correlated. The frequency is as stated, and was not measured."
)
METHOD = [
    "Each record is taken from the end of the drive's transient, corrected for the lag between its "
    "channels, and scaled by the detector's calibration or stated sensitivity, if it has one.",
    "The modes are numbered along the stiff-string series. The record is compressed to one complex "
    "amplitude per mode, channel and segment. Segments spoilt by a spike, a knock or lost samples "
    "are left out. The decay rate is fitted to the norm over the channels, and is that at small "
    "amplitude. The weights allow for noise, and for a misfit in proportion to the signal. The "
    "frequency is fitted to the phase, with the pitch's glide and drift. Of a driven run, only "
    "the driven mode enters the figures and the models.",
    "Frequencies follow ω² = (Tk² + EIk⁴)/ρA. The tension T is a value at the start, a steady "
    "creep, and a term in proportion to the pressure. A slip is fitted as a step. Where the data "
    "call for it, T also settles after a change of pressure, wanders or jumps. Those are random "
    "effects, and the statistical errors include them.",
    "The gas acts by λ²(1 + Γρa/ρ) = −ω², with Γ(s) = 1 + 4K₁(√s)/(√s K₀(√s) + βs K₁(√s)) and "
    "s = λb²/ν for a wire of radius b. Lin's model has β = 0. The rarefied one has "
    "β = Kn(1.146 + 1.75 Kn)/(1 + Kn), where Kn is the mean free path over b.",
    "With two pressures or more, each law is tested by fitting a(n) + s × its damping to the decay "
    "rates, where s is the gas scale and a(n) is a free loss in vacuum for each mode. Scatter "
    "beyond the error bars widens the errors. A trend is reported if fitting it lowers χ² by 11, "
    "and a fault of the rig is named only if it would give that trend. The smooth law "
    "γ₀ + (ω/2)(η₀ + η_b·Bn²/(1 + Bn²)) of support loss, friction and bending loss is a second "
    "fit, in which each mode may depart from it by a random amount.",
    "The fits let the wire's diameter and density, the gauge, the temperature and the slip move "
    "within their stated uncertainties, at a price in χ². A systematic error is how far a "
    "parameter would move if those inputs, the length or the ends were other than stated.",
]
SOURCES = [
    "The experiment, the detector's model and the compressed fit: J. M. Hokanson, Numerically "
    "Stable and Statistically Efficient Algorithms for Large Scale Exponential Fitting, PhD "
    "thesis, Rice University (2013), chapters 4 and 5. Its equations 5.31 to 5.34 lack a factor "
    "ν/b², which is restored here.",
    "The gas's damping: S. P. Lin, Damped vibration of a string, J. Fluid Mech. 72, 787 (1975). Γ "
    "is the function that G. G. Stokes tabulated for a cylinder (Mathematical and Physical Papers "
    "III).",
    "Slip: 1.146 and 1.75 are the limits of slip flow and of free-molecular flow, for a surface "
    "that reflects diffusely. The bridge between them is labapp's own interpolation, and no "
    "published result.",
    "Thermoelastic loss: C. Zener, Internal friction in solids I, Phys. Rev. 52, 230 (1937).",
    "The named gases' viscosities and densities: fits to CoolProp (I. H. Bell, J. Wronski, S. "
    "Quoilin and V. Lemort, Ind. Eng. Chem. Res. 53, 2498 (2014)).",
]
