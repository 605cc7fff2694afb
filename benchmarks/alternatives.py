"""Other ways to get each mode's decay rate. Each is told the frequencies, which ours is not."""

import io
import subprocess

import hlsvdpropy
import numpy as np


def decimated_hsvd(record, rate, hertz, points=100):
    """Mix every mode down in one product, through a Hann window; then two poles by hlsvdpropy."""
    step = len(record) // points
    phases = -2j * np.pi * np.outer(np.arange(2 * step) / rate, hertz)
    tones = np.ascontiguousarray(np.exp(phases) * np.hanning(2 * step)[:, None]).view(float)
    blocks = np.ascontiguousarray(record[: points * step].T).reshape(-1, points, step)
    mixed = ((blocks @ tones[:step])[:, :-1] + (blocks @ tones[step:])[:, 1:]).view(complex)
    mixed *= np.exp(-2j * np.pi * np.outer(np.arange(points - 1) * step / rate, hertz))
    rates = []
    for band in mixed.transpose(2, 0, 1):
        poles = [hlsvdpropy.hlsvd(channel, 2, step / rate)[3:5] for channel in band]
        lifetimes, amplitudes = np.hstack(poles)
        energies = amplitudes**2 * np.minimum(np.abs(lifetimes), len(record) / rate)
        strong = energies > 0.1 * energies.max()  # a pole that fits noise must not count
        rates.append(np.average(-1 / lifetimes[strong], weights=energies[strong]))
    return np.array(rates)


def as_text(record):
    text = io.BytesIO()
    np.savetxt(text, record[:, 0], "%.5f")
    return text.getvalue()


def harminv(text, rate, hertz):
    """One channel, as text, in a narrow band about each mode. Its strongest pole there counts."""
    bands = [f"{f - 5}-{f + 5}" for f in hertz]
    command = [
        "harminv",
        "-t",
        str(1 / rate),
        "-f",
        "10",
        "-Q",
        "0",
        "-E",
        "1e9",
        "-e",
        "1e9",
        *bands,
    ]
    lines = subprocess.run(command, input=text, capture_output=True, check=True).stdout.splitlines()
    found = np.array([line.split(b",")[:4] for line in lines if line[:1] != b"f"], dtype=float)
    near = (found[np.abs(found[:, 0] - f) < 1] for f in hertz)
    return np.array([rows[rows[:, 3].argmax(), 1] if len(rows) else np.nan for rows in near])


def least_squares(record, rate, hertz, rates, block=20_000):
    """Variable projection on every sample, one pole a mode, started from the true eigenvalues."""
    poles, count = -rates + 2j * np.pi * hertz, 2 * len(hertz)
    for _ in range(6):
        gram, products = 0, 0
        first = np.exp(np.outer(np.arange(block) / rate, poles))
        for start in range(0, len(record), block):
            waves = (first * np.exp(poles * start / rate)).view(float)
            columns = np.hstack([waves, waves * (start + np.arange(block))[:, None] / rate])
            gram, products = (
                gram + columns.T @ columns,
                products + columns.T @ record[start : start + block],
            )
        across = np.linalg.solve(gram[:count, :count], gram[:count, count:])
        amplitudes = np.linalg.solve(gram[:count, :count], products[:count])
        rest = gram[count:, count:] - gram[count:, :count] @ across
        curvature, slope = 0, 0
        for own, left in zip(
            amplitudes.T, (products[count:] - across.T @ products[:count]).T, strict=True
        ):
            moves = np.zeros((count, count))  # how each pole's two parts move the columns with t
            for k, (a, b) in enumerate(own.reshape(-1, 2)):
                moves[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [[a, b], [b, -a]]
            curvature, slope = curvature + moves.T @ rest @ moves, slope + moves.T @ left
        step = np.linalg.solve(curvature, slope)
        poles = poles + step.view(complex)
        if step @ slope < 0.01:
            break
    return -poles.real
