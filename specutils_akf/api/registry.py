"""The one table of methods, which the functions, the command line and the study all read."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from typing import Any, NamedTuple, TypeVar

import astropy.units as u

from ..adapters import containers, cubes
from ..adapters.cube_reader import reading_from
from ..adapters.joint import run_jointly
from ..adapters.kinds import count_spectra
from ..adapters.observing import is_denoised
from ..adapters.radio import is_radio
from ..adapters.runner import Runner, each_alone
from ..adapters.templates.matching import run_with_templates
from ..adapters.warning_counts import WarningCounts
from ..adapters.wavelengths import stated_redshift
from ..adapters.widths import in_pixels
from ..grid.run import Plan
from ..methods import custom, settings
from ..parallel import cores
from .progress import progress_bar
from .templates import templates_of

F = TypeVar("F", bound=Callable[..., Any])
S = TypeVar("S")


class Call(NamedTuple):
    """Options of a whole call, which `denoise` and `denoise_array` take among the settings."""

    joint: bool = False
    progress: bool = False
    workers: int | None = None
    templates: Any = None
    redshift: Any = None

    def checked(self, name: str) -> "Call":
        """Refuse what does not go together, or with the method of this name."""
        joint, has_templates = settings.flag("joint", self.joint), self.templates is not None
        if (joint or has_templates) and name != "auto":
            which = "joint=True (--joint)" if joint else "templates= (--templates)"
            raise ValueError(f"{which} works only with method 'auto'; got {name!r}. Drop one.")
        if joint and has_templates:
            raise ValueError(
                "joint=True (--joint) and templates= (--templates) cannot be combined. For many "
                "like spectra use the first, and for a few faint ones the second."
            )
        if self.redshift is not None and not has_templates:
            raise ValueError("redshift= (--redshift) goes with templates= (--templates).")
        workers = None if self.workers is None else settings.whole("workers", self.workers)
        return self._replace(joint=joint, workers=workers, redshift=stated_redshift(self.redshift))

    def record(self, name: str, uncertainty: str, templates: int = 0) -> containers.Record:
        """What goes into the metadata of its results, given the number of its templates."""
        chosen = {"uncertainty": settings.choice("uncertainty", uncertainty, ("propagate", "keep"))}
        more = {"joint": self.joint, "templates": templates}
        options = {**chosen, **{key: value for key, value in more.items() if value}}
        return containers.Record(
            name, options if self.redshift is None else options | {"redshift": self.redshift}
        )


PLAIN = Call()


@dataclass
class Method:
    """A row of the table.

    ``load`` imports the method, on first use, and returns its maker of plans. ``size`` names
    the setting that says how much it smooths, if it has one. That may carry a unit, and is
    then rounded to an odd number of pixels if ``odd``. ``threaded`` methods release the GIL.
    ``kernels`` names a module of `numerics` that it must compile.
    """

    load: Callable[[], Callable[..., Plan]]
    size: str | None = None
    odd: bool = False
    threaded: bool = False
    function: Callable[..., Any] | None = None
    kernels: str | None = None

    @cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """The settings that a caller may give."""
        _, *rest = inspect.signature(self.function or self.load()).parameters.values()
        return {p.name: p for p in rest if not (self.function and p.name in custom.SUPPLIED)}


def _built_in(module: str, name: str, *bound: Any) -> Callable[[], Callable[..., Plan]]:
    return lambda: partial(getattr(import_module(f"..methods.{module}", __package__), name), *bound)


METHODS = {
    "auto": Method(_built_in("default.method", "plan"), threaded=True),
    "v1": Method(_built_in("published.akfthresh", "plan", 1), threaded=True, kernels="robust"),
    "v2": Method(_built_in("published.akfthresh", "plan", 2), threaded=True, kernels="robust"),
    "box": Method(_built_in("classical.linear", "box"), "width"),
    "median": Method(_built_in("classical.median", "plan"), "width", odd=True),
    "gaussian": Method(_built_in("classical.linear", "gaussian"), "stddev"),
    "exponential": Method(_built_in("classical.linear", "exponential"), "span"),
    "wiener": Method(_built_in("classical.wiener", "plan"), "width", odd=True),
    "savgol": Method(_built_in("classical.savgol", "plan"), "width", odd=True),
    "wavelet": Method(_built_in("classical.threshold", "plan"), "levels", kernels="swt"),
}
# Smoothers that have only their own functions. Released programs may have registered methods of
# these names, and so they stay free.
UNLISTED = {
    "trapezoid": Method(_built_in("classical.linear", "trapezoid"), "width"),
    "convolution": Method(_built_in("classical.linear", "convolution")),
}


def lookup(name: str, given: Mapping[str, Any]) -> Method:
    """The method of this name, once the names of its settings have been checked."""
    method = METHODS[settings.choice("method", name, available_methods())]
    named = {
        k: p
        for k, p in method.parameters.items()
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }
    takes_any = any(p.kind is p.VAR_KEYWORD for p in method.parameters.values())
    known = f"Its settings are: {', '.join(named) or 'none'}."
    for key in given:
        if key not in named and not takes_any:
            raise TypeError(f"Method {name!r} has no setting {key!r}. {known}")
    for key, parameter in named.items():
        if key not in given and parameter.default is parameter.empty:
            raise TypeError(f"Method {name!r} needs the setting {key!r}. {known}")
    return method


def make_plan(
    name: str, given: Mapping[str, Any], pixels: int, axis: Any = None, unit: Any = None
) -> Plan:
    """Check a method's settings, for so many pixels on this axis, with flux in this unit."""
    return _plan(lookup(name, given), given, pixels, axis, unit)


def _plan(method: Method, given: Mapping[str, Any], pixels: int, axis: Any, unit: Any) -> Plan:
    by_kind = method is METHODS["auto"] and str(given.get("spikes", "auto")) == "auto"
    if by_kind and is_radio(axis, unit):
        given = {**given, "spikes": "keep"}
    size = given.get(method.size or "")
    if method.size and method.size != "levels" and isinstance(size, u.Quantity):
        count = in_pixels(method.size, size, axis)
        rounded = method.odd and count > 0 and size.unit != u.pix
        given = {**given, method.size: 2 * int(count / 2) + 1 if rounded else count}
    return method.load()(pixels, **given)


def run(
    spectrum: S,
    name: str,
    given: Mapping[str, Any],
    uncertainty: str,
    call: Call = PLAIN,
    method: Method | None = None,
) -> S:
    """The body of every public function that takes a spectrum."""
    chosen, call = method or lookup(name, given), call.checked(name)
    is_cube = cubes.is_spectral_cube(spectrum)
    container = cubes.as_spectrum(spectrum) if is_cube else spectrum
    templates = None if call.templates is None else templates_of(call.templates)
    record = call.record(name, uncertainty, 0 if templates is None else len(templates.members))
    sources = list(
        containers.sources_of(lambda *on: _plan(chosen, given, len(on[0]), *on), container)
    )
    workers = call.workers or (cores() if chosen.threaded else 1)
    with progress_bar(call.progress, lambda: count_spectra(container)) as advance:
        notices = WarningCounts(advance)
        with Runner(
            sources, workers, notices, want_error=record.propagates, held=templates
        ) as runner:
            if templates is not None:
                run_with_templates(runner, templates, call.redshift)
            else:
                (run_jointly if call.joint else each_alone)(runner)
    outputs = zip((source.plan for source in sources), runner.outputs(), strict=True)
    result = containers.built(record, container, outputs)
    if templates is not None:
        templates.warn(stacklevel=3)
    notices.warn(stacklevel=3)
    return cubes.from_spectrum(spectrum, result) if is_cube else result


@contextmanager
def default_runner(
    container: Any,
    spikes: str,
    trust_errors: bool,
    noise: str,
    call: Call = PLAIN,
    held: Any = None,
    stacklevel: int = 2,
    *,
    collect: bool = True,
    cube: Any = None,
) -> Iterator[Runner]:
    """The default method, ready to run on data as observed.

    Its warnings come at the end, with a ``stacklevel`` as for `warnings.warn` in the caller.
    ``collect`` is as for `Runner`. With a ``cube`` of spectral-cube's, the flux is read from that
    as it is needed, and the ``container`` only describes it.
    """
    if is_denoised(container):
        raise ValueError(
            "This spectrum has been denoised, so its noise is gone and its weak lines have shrunk. "
            "Pass the original; a function that is given to measure may denoise it for itself."
        )
    given = {"spikes": spikes, "trust_errors": trust_errors, "noise": noise}
    workers = call.checked("auto").workers
    sources = list(
        containers.sources_of(lambda *on: make_plan("auto", given, len(on[0]), *on), container)
    )
    if cube is not None:
        sources = [reading_from(cube, source) for source in sources]
    count = sum(math.prod(source.rows.shape) for source in sources)
    with progress_bar(call.progress, lambda: count) as advance:
        notices = WarningCounts(advance)
        with Runner(sources, workers or cores(), notices, held=held, collect=collect) as runner:
            yield runner
    notices.warn(stacklevel=stacklevel + 2)


def call_options(name: str, given: dict[str, Any]) -> Call:
    """Take a `Call`'s options out of ``given``, unless a registered method has its own."""
    method = METHODS.get(name) if isinstance(name, str) else None
    own = method.parameters if method and method.function else {}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in own.values())
    keys = [key for key in Call._fields if key in given and key not in own and not takes_any]
    return Call(**{key: given.pop(key) for key in keys})


def available_methods() -> tuple[str, ...]:
    """List the methods that `denoise` accepts.

    Returns
    -------
    tuple of str
        The built-in names, then those added by `register_method`.

    Examples
    --------
    >>> from specutils_akf import available_methods
    >>> available_methods()[:4]
    ('auto', 'v1', 'v2', 'box')
    """
    return tuple(METHODS)


def denoise(
    spectrum: S, method: str = "auto", *, uncertainty: str = "propagate", **settings: Any
) -> S:
    """Denoise with any method, chosen by name.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    method : str
        One of `available_methods`.
    uncertainty : {"propagate", "keep"}
        Return the result's own error, or the input's.
    **settings
        Those of the method's own function, such as ``width`` for `savgol_smooth`.
        Also ``joint``, ``templates``, ``redshift``, ``workers`` and ``progress``, as for
        `akf_denoise`.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import denoise, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> denoise(noisy, "savgol", width=19).meta["akf"]["settings"]
    {'width': 19, 'order': 4, 'uncertainty': 'propagate'}
    """
    return run(spectrum, method, settings, uncertainty, call_options(method, settings))


def register_method(name: str) -> Callable[[F], F]:
    """Make a function of plain arrays available to `denoise` and `denoise_array`.

    The function takes one spectrum's flux, as a finite one-dimensional float64 array with
    unusable pixels interpolated, and then its own settings. If it has parameters named
    ``sigma`` or ``mask`` (true where unusable), they are filled in. It returns the new
    flux, whose errors are then found by simulation, or a tuple of flux and sigma.

    Parameters
    ----------
    name : str
        A name that is not built in. Registering it again replaces the function.

    Returns
    -------
    callable
        A decorator, which returns the function unchanged.

    Examples
    --------
    >>> from scipy.ndimage import convolve1d
    >>> from specutils_akf import denoise, register_method, simulate
    >>> @register_method("binomial")
    ... def binomial(flux, passes=1):
    ...     for _ in range(passes):
    ...         flux = convolve1d(flux, [0.25, 0.5, 0.25])
    ...     return flux
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> denoise(noisy, "binomial", passes=4).meta["akf"]["method"]
    'binomial'
    """
    if not isinstance(name, str) or not name:
        raise TypeError('register_method takes a name: write @register_method("my_method").')
    if name in METHODS and METHODS[name].function is None:
        raise ValueError(f"{name!r} is a built-in method; choose another name.")

    def register(function: F) -> F:
        METHODS[name] = Method(lambda: partial(custom.plan, function), function=function)
        return function

    return register
