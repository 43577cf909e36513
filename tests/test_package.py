"""The public surface, the layering, and what importing costs."""

import ast
import graphlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import specutils_akf

ROOT = Path(specutils_akf.__file__).parent
# Released programs rely on these. A line may be added, or gain a keyword; none may change.
SIGNATURES = """
Decomposition(spectrum, lines, continuum, model, denoised, _rows, _sources)
LineMaps(flux, flux_error, velocity, velocity_error, dispersion, dispersion_error, detected, rest_wavelength, lines, _sky, _reference)
Measurement(value, error, samples, failed=0)
Redshift(redshift, error, probability, template, candidates, curve)
TemplateSet(spectra, *, eigenspectra=None, redshift=None, name=None)
akf_denoise(spectrum, *, method='auto', wavelet=None, levels=None, grid='auto', uncertainty='propagate', engine='numba', spikes='auto', joint=False, progress=False, trust_errors=False, noise='auto', templates=None, redshift=None, workers=None)
available_methods()
box_smooth(spectrum, width, *, uncertainty='propagate')
common_lines(kind='nebular')
convolution_smooth(spectrum, kernel, *, uncertainty='propagate')
decompose(spectrum, *, false_alarms=0.05, at=None, redshift=None, tolerance=None, resolution=None, profile='auto', continuum=None, spikes='auto', trust_errors=False, noise='auto', progress=False, workers=None)
denoise(spectrum, method='auto', *, uncertainty='propagate', **settings)
denoise_array(flux, sigma=None, mask=None, *, axis=-1, method='auto', workers=None, **settings)
estimate_continuum(spectrum, *, spikes='auto', trust_errors=False, noise='auto', progress=False, workers=None)
estimate_uncertainty(spectrum, *, spikes='auto', trust_errors=False, noise='auto')
exponential_smooth(spectrum, span, *, uncertainty='propagate')
find_lines(spectrum, *, false_alarms=0.05, at=None, redshift=None, tolerance=None, resolution=None, profile='auto', continuum=None, spikes='auto', trust_errors=False, noise='auto', progress=False, workers=None)
find_redshift(spectrum, templates, *, redshift=None, spikes='auto', trust_errors=False, noise='auto', progress=False, workers=None)
gaussian_smooth(spectrum, stddev, *, uncertainty='propagate')
line_maps(cube, at, *, redshift=None, tolerance=None, resolution=None, profile='auto', continuum=None, false_alarms=0.05, spikes='auto', trust_errors=False, noise='auto', progress=False, workers=None)
measure(spectrum, function, *, draws=200, seed=0, spikes='auto', trust_errors=False, noise='auto', progress=False)
median_smooth(spectrum, width, *, uncertainty='propagate')
metrics.l1(estimate, truth)
metrics.l2(estimate, truth)
metrics.linf(estimate, truth)
metrics.ssim(estimate, truth, *, width=7, data_range=None)
plot_denoised(noisy, clean, *, index=None, spectral_range=None, title=None, templates=None, lines=None, continuum=None, model=None)
plot_levels(spectrum, *, index=None, **options)
plot_line_maps(maps, *, lines=None, title=None)
plot_lines(decomposition, *, index=None, rows=None, title=None)
plot_redshift(found, *, index=None)
read(source, *, hdu=None, axis_column=None, flux_column=None, error_column=None, mask_column=None, error_type=None, bad_bits=None, axis_scale=None, axis_unit=None, flux_unit=None, decimal=None, encoding=None, max_bytes=6000000000)
register_method(name)
reobserve(spectrum, count, *, seed=0, spikes='auto', trust_errors=False, noise='auto')
savgol_smooth(spectrum, width, *, order=4, uncertainty='propagate')
simulate.add_noise(spectrum, psnr, *, seed=None)
simulate.degrade(spectrum, resolution, *, native=None)
simulate.resample(spectrum, spectral_axis)
simulate.star(kind='solar', *, resolution=5000, spectral_axis=None)
trapezoid_smooth(spectrum, width, *, uncertainty='propagate')
wavelet_smooth(spectrum, levels, *, mode='soft', threshold='universal', wavelet='haar', undecimated=True, uncertainty='propagate')
wiener_smooth(spectrum, width, *, uncertainty='propagate')
write(spectrum, path, *, overwrite=False)
"""  # noqa: E501
# From the bottom up; a module imports only from its own entry and earlier ones.
LAYERS = [
    "version",
    "parallel",
    "recording",
    "numerics",
    "methods",
    "grid",
    "adapters",
    "files",
    "api",
    "metrics",
    "simulate",
    "plots",
    "batch",
    "study",
    "cli",
    "__main__",
    "__init__",
]


def public(module, prefix=""):
    for name in sorted(set(module.__all__) - {"__version__"}):
        thing = getattr(module, name)
        yield from (
            public(thing, f"{name}.") if inspect.ismodule(thing) else [(prefix + name, thing)]
        )


def test_public_names_and_signatures():
    def bare(function):
        parameters = inspect.signature(function).parameters.values()
        return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])

    assert [f"{name}{bare(f)}" for name, f in public(specutils_akf)] == SIGNATURES.split("\n")[1:-1]
    assert all(">>>" in function.__doc__ for _, function in public(specutils_akf))
    assert (ROOT / "py.typed").exists()


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    assert {path.stem for path in ROOT.iterdir()} - {"py", "__pycache__"} == set(LAYERS)
    for path in [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/**/*.py")]:
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                for name in (
                    [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                ):
                    assert LAYERS.index(name) <= LAYERS.index(layer), f"{path} imports {name}"


def imports_of(path):
    """The files that a module imports from within the package, even inside its functions."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for place in (base, *(base / alias.name for alias in node.names)):
                yield from filter(Path.exists, [place.with_suffix(".py")])


@pytest.mark.parametrize("depth", [2, 9])
def test_neither_folders_nor_modules_import_each_other(depth):
    graph = {}
    for path in ROOT.rglob("*.py"):
        own, *others = (p.relative_to(ROOT).parts[:depth] for p in (path, *imports_of(path)))
        graph.setdefault(own, set()).update(set(others) - {own})
    order = list(graphlib.TopologicalSorter(graph).static_order())  # it raises on a cycle
    assert len(order) > 50


def test_importing_loads_nothing_heavy_and_leaves_specutils_alone():
    program = """
import sys, specutils, specutils.manipulation
spaces = [vars(x) for x in (specutils.Spectrum, specutils.manipulation)]
before, loaded = [dict(space) for space in spaces], set(sys.modules)
import specutils_akf
assert before == [dict(space) for space in spaces]
print(*(set(sys.modules) - loaded))
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "specutils_akf" in loaded
    assert not loaded & {"numba", "sklearn", "filterpy", "pywt", "distributed", "bokeh"}


def test_pyplot_is_imported_only_inside_functions():
    """specutils loads it anyway, so the list of modules cannot show this."""
    for path in set(ROOT.rglob("*.py")) - set(ROOT.glob("study/*.py")):  # only its command loads it
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "pyplot" not in ast.unparse(node), path


def test_the_readme_examples_run(tmp_path):
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    examples = [part.split("```")[0] for part in readme.split("```python")[1:]]
    assert len(examples) > 2
    subprocess.run([sys.executable, "-c", "".join(examples)], cwd=tmp_path, check=True)
    assert (tmp_path / "star.png").exists()


def test_the_default_method_needs_neither_a_compiler_nor_torch():
    program = """
import sys, numpy as np, astropy.units as u, specutils, specutils_akf
rng = np.random.default_rng(0)
erratic = np.sort(rng.uniform(1, 2, 500)) * u.um
noisy = specutils.Spectrum(flux=rng.normal(size=500) * u.Jy, spectral_axis=erratic)
specutils_akf.akf_denoise(noisy)
print(*sys.modules)
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "specutils_akf.grid.resample" in loaded
    assert not loaded & {"numba", "torch"}
