"""The experiment of Lin et al."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks, models
from carriersync.bounds import channel_crb, channel_hcrb
from carriersync.estimators import jcpce, modified_jcpce, moose_least_squares
from carriersync.models import PhaseModel, apply_channel, apply_offset
from carriersync.problems.problem import Errors, Estimator, Known, Problem, Trials, parts_of

_FREE_RUNNING = models.Wiener(models.phase_variance(1))


@dataclass(frozen=True, kw_only=True)
class Training(Problem):
    """Estimate the offset, the phase noise and the channel from one known OFDM symbol.

    This is Lin et al., Section VI, and the defaults are those of their Figure 2. A training symbol
    of N samples passes through a Rayleigh channel of L taps, is turned by a carrier frequency
    offset and by phase noise, and meets white noise. Each trial draws all of these afresh, the
    symbol too. At the default powers, ``snr_db`` is the mean signal-to-noise ratio of a sample.

    Parameters
    ----------
    phase_model : Wiener or GaussMarkov
        The phase noise. The default is a random walk with steps of 1 degree. That it starts from
        zero one step before the first sample is our choice.
    subcarriers : int
        The number of subcarriers and of samples, N. A repeated symbol needs an even number.
    taps : int
        The channel's length in samples, L: below N, and at most N / 2 for a repeated symbol.
    decay : float
        The mean power of tap l is proportional to exp(-l / decay).
    max_cfo : float
        Offsets are uniform between plus and minus this, in subcarrier spacings.
    order : int
        The number of phases that a training subcarrier may take: 4 is QPSK.
    symbol : {"repeated", "full"}
        A repeated symbol fills every other subcarrier, so its halves are identical. A full one
        fills them all. Given equal generators, both meet the same channels, offsets and noises.
    iterations : int
        The number of conjugate gradient (CG) steps, i.
    repeated_energy : float
        Our choice: a repeated symbol's energy over a full one's. The paper's bound needs 1, and
        its (20), taken literally, gives 2.
    channel_power : float
        Our choice: the mean of the taps' summed power. If the paper's g has power 1, it is 1 / N.
    normalised : bool
        Our choice: whether each channel is scaled to exactly that power.
    rotation : {"mean", "best fit", "none"}
        Our choice: the common rotation that is removed before a channel is scored; see the notes.
    search_range, search_step : float
        Our choice: the ``max_cfo`` and ``grid_step`` of the original JCPCE's search, in subcarrier
        spacings. A step of None refines a coarse grid.

    Notes
    -----
    ``known`` holds ``received`` and ``training``, both (trials, N) time samples without a prefix,
    and ``taps``, ``noise_var`` and ``phase_model``. ``truth`` holds ``cfo`` (trials,),
    ``phase_noise`` (trials, N), ``channel`` (trials, L) and ``noise`` (trials, N).

    JCPCE is the paper's joint estimator of all three unknowns. For a repeated symbol the estimators
    are "conventional" (`moose_least_squares`), "modified JCPCE" (`modified_jcpce`) and "modified
    JCPCE by CG". For a full symbol there is "original JCPCE" (`jcpce`).

    The bounds are the paper's "CRLB" on the channel (`channel_crb`), for a link with no offset and
    no phase noise, and our "hybrid bound" on the offset and the channel (`channel_hcrb`), which
    counts both as unknown. Both are for unbiased estimates of a fixed channel, and are averaged
    over the channels drawn. notebooks/beyond/derive_channel_bound.ipynb shows what beats them.

    Three quantities are scored:

    - "offset" is the squared error of ``cfo``.
    - "phase noise" is the squared error of ``phase_noise``, averaged over the samples. Nothing is
      removed from it, though one symbol cannot tell a slope in it from an offset.
    - "channel" is the squared error of the paper's g, which is sqrt(N) times ``channel``, summed
      over the taps. The samples cannot tell a constant phase from a rotation of the channel, and
      the paper assumes that rotation corrected. "mean" removes the error of the total phase (the
      phase noise plus the offset's ramp), averaged over the symbol. "best fit" removes whichever
      rotation leaves the least error, and with it about 1 / 2L of the thermal noise.

    An estimate with a channel but no ``phase_noise`` is given the constant phase with which its
    channel and offset fit the received samples best. So its channel may have any phase reference,
    and least squares scores exactly as "conventional" does. If you do estimate a track, return it:
    it fixes the rotation better than a constant can.

    Examples
    --------
    >>> problem = Training()
    >>> trials = problem.draw(500, snr_db=30, rng=np.random.default_rng(0))
    >>> for name, estimator in problem.estimators().items():
    ...     errors = problem.score(trials, estimator(trials.known))
    ...     print(f"{name}: {errors['channel'].mean():.3f}")
    conventional: 0.022
    modified JCPCE: 0.012
    modified JCPCE by CG: 0.013
    >>> print(f"{problem.bounds(trials)['hybrid bound']['channel'].mean():.3f}")
    0.012
    """

    phase_model: PhaseModel = _FREE_RUNNING
    subcarriers: int = 64
    taps: int = 10
    decay: float = 4
    max_cfo: float = 0.8
    order: int = 4
    symbol: str = "repeated"
    iterations: int = 5
    repeated_energy: float = 1
    channel_power: float = 1
    normalised: bool = False
    rotation: str = "mean"
    search_range: float = 1
    search_step: float | None = None

    units: ClassVar = {**Problem.units, "phase noise": "rad²", "channel": "N times a tap's power"}
    scored: ClassVar = ("cfo", "phase_noise", "channel")
    looks: ClassVar = {
        "conventional": "moose",
        "modified JCPCE": "modified_jcpce",
        "modified JCPCE by CG": "modified_jcpce_cg",
        "original JCPCE": "jcpce",
    }

    def __post_init__(self) -> None:
        if not isinstance(self.phase_model, PhaseModel):
            raise ValueError(f"phase_model must be Wiener or GaussMarkov, not {self.phase_model!r}")
        self._check(_checks.count, "subcarriers", "order", least=2)
        self._check(_checks.count, "taps", "iterations")
        self._check(_checks.positive, "decay", "repeated_energy", "channel_power", "search_range")
        _checks.non_negative("max_cfo", self.max_cfo)
        _checks.choice("rotation", self.rotation, ("mean", "best fit", "none"))
        repeated = _checks.choice("symbol", self.symbol, ("repeated", "full")) == "repeated"
        if repeated and self.subcarriers % 2:
            raise ValueError(f"subcarriers must be even to repeat, but is {self.subcarriers}")
        if self.taps > (most := self.subcarriers // 2 if repeated else self.subcarriers - 1):
            raise ValueError(f"taps must be at most {most} for these subcarriers, not {self.taps}")
        _checks.flag("normalised", self.normalised)
        step = self.search_step
        if step is not None and _checks.positive("search_step", step) > self.search_range:
            raise ValueError(f"search_step ({step}) must not exceed search_range")

    def draw(
        self,
        count: int,
        *,
        snr_db: float,
        rng: np.random.Generator,
        training: ArrayLike | None = None,
    ) -> Trials:
        """Draw ``count`` independent trials at a signal-to-noise ratio.

        ``training``, time samples of shape (N,) or (count, N), is sent as it is, in place of random
        symbols. The estimators for a repeated symbol need its halves to be identical.
        """
        shape = (_checks.count("count", count), self.subcarriers)
        noise_var = float(models.noise_variance(_checks.real("snr_db", snr_db)))
        if training is None:
            symbols = models.psk_symbols(shape, order=self.order, rng=rng)
            if self.symbol == "full":
                training = models.ofdm_symbol(symbols)
            else:
                training = models.repeated_symbol(symbols[:, ::2]) * self.repeated_energy**0.5
        training = _checks.samples("training", training)
        if training.shape not in (shape, shape[1:]):
            raise ValueError(f"training has shape {training.shape}, not {shape[1:]} or {shape}")
        powers = models.exponential_profile(self.taps, decay=self.decay)
        channel = models.rayleigh_taps(powers, rng=rng, batch=count)
        if self.normalised:
            channel /= np.linalg.norm(channel, axis=-1, keepdims=True)
        truth = SimpleNamespace(
            channel=channel * self.channel_power**0.5,
            cfo=rng.uniform(-self.max_cfo, self.max_cfo, count),
            phase_noise=self.phase_model.draw(shape, rng=rng),
            noise=models.circular_noise(shape, noise_var=noise_var, rng=rng),
        )
        clean = apply_channel(training, truth.channel)
        turned = apply_offset(clean, truth.cfo, subcarriers=shape[1], phase=truth.phase_noise)
        known = Known(
            received=turned + truth.noise,
            training=np.broadcast_to(training, shape),
            taps=self.taps,
            noise_var=noise_var,
            phase_model=self.phase_model,
        )
        return Trials(known, truth)

    def estimators(self) -> dict[str, Estimator]:
        """Return the paper's estimators for this kind of symbol, by name."""
        if self.symbol == "full":
            limit, step = self.search_range, self.search_step
            return {"original JCPCE": lambda k: jcpce(**vars(k), max_cfo=limit, grid_step=step)}
        return {
            "conventional": lambda k: moose_least_squares(k.received, k.training, taps=k.taps),
            "modified JCPCE": lambda k: modified_jcpce(**vars(k)),
            "modified JCPCE by CG": lambda k: modified_jcpce(
                **vars(k), solver="cg", iterations=self.iterations
            ),
        }

    def bounds(self, trials: Trials) -> dict[str, Errors]:
        """Return the paper's bound and the hybrid one, for each trial's symbol and channel."""
        (known, truth), size = trials, self.subcarriers
        ideal = channel_crb(known.training, taps=self.taps, noise_var=known.noise_var)
        hybrid = channel_hcrb(
            known.training, truth.channel, noise_var=known.noise_var, phase_model=self.phase_model
        )
        channel = hybrid.channel if self.rotation == "none" else hybrid.aligned_channel
        return {
            "CRLB": {"channel": size * ideal},
            "hybrid bound": {"offset": hybrid.cfo, "channel": size * channel},
        }

    def limit(self) -> tuple[str, str]:
        """Name the hybrid bound, and say what model it is for."""
        return "hybrid bound", (
            "It is for unbiased estimates of a fixed offset and channel, under this phase noise. "
            "Shrinking the taps beats it at low SNR. The best-fit rotation, normalised channels "
            "and a narrow range of offsets let an estimator beat it at high SNR too."
        )

    def score(self, trials: Trials, estimate: object) -> Errors:
        """Return each trial's squared errors, as the class's notes define them."""
        errors, (known, truth), size = super().score(trials, estimate), trials, self.subcarriers
        parts = {name: np.asarray(part) for name, part in parts_of(estimate).items()}
        cfo, track, channel = parts["cfo"], parts.get("phase_noise"), parts.get("channel")
        if track is not None:
            errors["phase noise"] = np.mean((track - truth.phase_noise) ** 2, axis=-1)
        if channel is None:
            return errors
        if track is None:
            fitted = apply_offset(apply_channel(known.training, channel), cfo, subcarriers=size)
            track = np.angle(np.vecdot(fitted, known.received))[:, None]
        from_offset = np.pi * (cfo - truth.cfo) * (size - 1) / size
        rotation = np.mean(track - truth.phase_noise, axis=-1) + from_offset
        if self.rotation == "best fit":
            rotation = np.angle(np.vecdot(channel, truth.channel))
        turned = channel if self.rotation == "none" else channel * np.exp(1j * rotation[:, None])
        error = turned - truth.channel
        return errors | {"channel": size * np.vecdot(error, error).real}
