import numpy as np
import pytest
from reader_samples import motion, read, table

from falldet_cli.errors import InputError
from falldet_cli.readers import ReadOptions

TIMES, VALUES = motion()


@pytest.mark.parametrize(("units", "per_g"), [("g", 1), ("m/s2", 9.80665), ("mg", 1000)])
@pytest.mark.parametrize("strength", [0, 0.5, 1.5, 3])
def test_gravity_gives_the_unit_however_vigorous_the_start(units, per_g, strength):
    times, values = motion(strength=strength)
    (signal,), facts = read(table(times, values * per_g))
    assert np.allclose(signal.values, values)
    assert (facts.units, facts.units_from) == (units, "gravity")


@pytest.mark.parametrize("units", [None, "g", "m/s2"])
@pytest.mark.parametrize("strength", [0.02, 0.8, 8])
def test_removed_gravity_is_named(units, strength):
    times, values = motion(strength=strength)
    with pytest.raises(InputError, match="gravity seems to have been removed"):
        read(table(times, values - values.mean(axis=0)), units=units)


def test_a_contradicted_unit_is_named():
    with pytest.raises(InputError, match=r"g by the config.*--units\) to m/s2"):
        read(table(TIMES, VALUES * 9.8), units="g")
    mislabelled = table(TIMES, VALUES, "t,x (m/s2),y (m/s2),z (m/s2)")
    with pytest.raises(InputError, match=r"m/s2 by the header.*--units\) to g"):
        read(mislabelled)
    assert read(mislabelled, units="g")[1].units_from == "config"


@pytest.mark.parametrize("per_g", [64, 256, 512, 2048, 16384])
def test_raw_counts_are_named(per_g):
    times, values = motion(strength=0.02)
    with pytest.raises(InputError, match="raw counts"):
        read(table(times, np.rint(values * per_g)))


def test_checks_go_on_after_the_start():
    times, values = motion(1200, rate_hz=20)
    values[400:] *= 9.8
    with pytest.raises(InputError, match="no longer gravity"):
        read(table(times, values))
    assert "wrong size for 5 s" in read(table(times[:500], values[:500]))[1].repairs[0]


@pytest.mark.parametrize(
    "options", [{"units": "G"}, {"rate_hz": 0}, {"columns": {"w": 1}}, {"max_gap_s": -1}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ReadOptions(**options)
