"""Tables with several sensors, in rows or in columns, and with gravity in columns of its own."""

import io

import numpy as np
import pandas as pd
import pytest
from reader_samples import motion, read

from falldet_cli.errors import InputError

TIMES, WRIST = motion(strength=0.03)
ANKLE = WRIST[:, ::-1]


def frame(**columns):
    """A table with a time, in which an array of three columns is named by replacing # with the axis."""
    found = {"time": TIMES}
    for name, values in columns.items():
        if np.ndim(values) == 2:
            found |= {name.replace("#", axis): column for axis, column in zip("xyz", values.T, strict=True)}
        else:
            found[name] = values
    return pd.DataFrame(found)


@pytest.fixture(params=["csv", "parquet"])
def saved(request):
    def save(table):
        file = io.BytesIO()
        getattr(table, f"to_{request.param}")(file, index=False)
        return file.getvalue()

    return save


@pytest.mark.parametrize(
    ("column", "labels", "interleaved"),
    [
        ("sensor_id", (1, 3), True),
        ("Tag", ("ankle", "wrist"), True),
        ("Ort", ("Fuss", "Hand"), True),
        ("type", ("gyro", "acc"), True),
        ("device", ("A", "B"), False),
        ("kind", ("acc", "acg"), False),
        ("worn", ("LeftAnkle", "wrist_r"), False),
    ],
)
def test_sensors_in_rows_are_refused_until_one_is_chosen(saved, column, labels, interleaved):
    other, wanted = labels
    table = pd.concat([frame(**{"#": ANKLE, column: other}), frame(**{"#": WRIST, column: wanted})])
    data = saved(table.sort_values("time", kind="stable") if interleaved else table)
    with pytest.raises(InputError, match=rf"column '{column}' \({other}, {wanted}\).*--sensor"):
        read(data)
    for sensor, chunk_bytes in ((wanted, 1 << 20), (f"{column}={wanted}", 900)):
        (signal,), facts = read(data, chunk_bytes, sensor_id=sensor)
        assert np.array_equal(signal.values, WRIST)
        assert (signal.rate_hz, facts.repairs) == (50, [])
    with pytest.raises(InputError, match=f"no row has.*{column} has {other}"):
        read(data, sensor_id=f"{column}=7")


@pytest.mark.parametrize("packet_rows", [25, 100])
def test_sensors_that_send_long_packets_in_turn_are_noticed_by_their_times(saved, packet_rows):
    table = pd.concat([frame(**{"#": ANKLE}, k=7), frame(**{"#": WRIST}, k=9)])
    data = saved(table.iloc[np.argsort(table.index // packet_rows, kind="stable")])
    for chunk_bytes in (900, 1 << 20):
        try:  # short packets show in the signal too, and are refused
            said = [note.kind for note in read(data, chunk_bytes)[1].notes.values() if not note.routine]
        except InputError as error:
            said = [str(error)]
        assert any("--sensor" in sentence for sentence in said)
    (signal,), facts = read(data, sensor_id="k=9")
    assert (np.array_equal(signal.values, WRIST), facts.repairs) == (True, [])


def test_jitter_is_not_taken_for_a_second_sensor(saved):
    table = frame(**{"#": WRIST})
    table["time"] += np.random.default_rng(0).normal(0, 0.03, len(table))
    notes = read(saved(table))[1].notes.values()
    assert max(note.count for note in notes) > len(table) / 4 and all(note.routine for note in notes)


def test_labels_flags_and_one_sensors_name_are_no_sensors(saved):
    numbers = np.arange(400)
    table = frame(**{"#": WRIST}, sensor="wrist", tag=numbers // 30, packet=numbers % 4, heat=numbers % 2 / 2)
    assert np.array_equal(read(saved(table))[0][0].values, WRIST)


def test_accelerometers_in_columns_are_chosen_by_a_word(saved):
    data = saved(frame(**{"ankle_acc_#": ANKLE, "wrist_acc_#": WRIST}))
    with pytest.raises(InputError, match=r"--sensor.*--columns x=5,y=6,z=7 \('wrist_acc_x'\)"):
        read(data)
    assert np.array_equal(read(data, sensor_id="wrist")[0][0].values, WRIST)


def test_a_shimmers_wide_range_accelerometer_is_read(saved):
    (signal,), facts = read(saved(frame(**{"S_Accel_LN_#_CAL": ANKLE, "S_Accel_WR_#_CAL": WRIST})))
    assert np.array_equal(signal.values, WRIST)
    assert "wide range" in facts.repairs[0]
    both = frame(**{"S_Accel_WR_#_UNCAL": 4096 * ANKLE, "S_Accel_WR_#_CAL": WRIST})
    assert np.array_equal(read(saved(both))[0][0].values, WRIST)


@pytest.mark.parametrize(
    ("name", "gravity_name", "per_g", "removed"),
    [
        ("acceleration_#", "gravity_#", 1, True),
        ("userAcceleration.#", "gravity.#", 1, True),
        ("useraccel#", "grav#", 1, True),
        ("linear_acc_# (m/s2)", "grav_# (g)", 9.80665, True),
        ("acceleration_#", "gravity_#", 1, False),
    ],
)
def test_gravity_is_put_back_if_it_was_taken_out(saved, name, gravity_name, per_g, removed):
    gravity = np.tile(WRIST.mean(axis=0), (400, 1))
    measured = WRIST - gravity if removed else WRIST
    (signal,), facts = read(saved(frame(**{gravity_name: gravity, name: measured * per_g})))
    assert np.allclose(signal.values, WRIST)
    assert bool(facts.repairs) == removed


def test_the_flags_and_the_config_keys_reach_the_reader(falldet):
    table = pd.concat(
        [frame(**{"#": (2048 * values).round()}, imu=i) for i, values in enumerate([ANKLE, WRIST])]
    )
    table.to_csv("a.csv", index=False)
    assert "--counts-per-g 2048" in falldet("data inspect a.csv --sensor 1", status=2).stderr
    assert "1/2048 g" in falldet("data inspect a.csv --sensor 1 --counts-per-g 2048").stdout
    assert "1/2048 g" in falldet("data inspect a.csv --set sensor_id=1 --set counts_per_g=2048").stdout
