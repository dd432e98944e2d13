"""Build the shipped model for a Cortex-M4F, run it under QEMU, and hold it to its budget.

`make firmware` runs this. The signal is `dailylife` at 50 Hz, cut into parts of ten minutes, and some
simulated trials. The alarms must be those of `falldet detect`, and the sizes those that an export states.
Instructions are counted by `board.c`.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from replaying import (
    HERE,
    WARNINGS,
    Agreement,
    Tape,
    detected,
    replay,
    run,
    stretches,
    with_every_candidate,
    write_export,
)
from threadpoolctl import threadpool_limits

from falldet_cli import Pipeline, Signal, load_dataset
from falldet_cli.errors import DataUnavailableError
from falldet_cli.firmware.cost import Cost
from falldet_cli.firmware.plan import Plan
from falldet_cli.places import no_downloads
from falldet_cli.signals import polyphase

RATE_HZ = 50.0
MOST_FLASH_BYTES, MOST_RAM_BYTES, MOST_INSTRUCTIONS_A_SECOND = 64_000, 32_000, 250_000
STATED_SIZE_SLACK, STATED_TIME_SLACK = 0.02, 0.15  # shares by which another compiler may differ
PART_S = 600
USUAL_EVERY = 8  # parts, of which one is run

GCC, SIZE, NAMES, QEMU = "arm-none-eabi-gcc", "arm-none-eabi-size", "arm-none-eabi-nm", "qemu-system-arm"
PROCESSOR = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
BUILD = [GCC, *PROCESSOR, "-O2", "-ffunction-sections", "-fdata-sections", "--specs=nano.specs"]
CALLS = ("falldet_init", "falldet_push", "falldet_flush")
FROM_MATH_H = {"expf", "logf", "lrintf", "sqrtf"}
EMULATE = [
    *(QEMU, "-machine", "mps2-an386", "-display", "none", "-monitor", "none", "-serial", "none"),
    *("-nic", "none", "-semihosting", "-icount", "shift=5,sleep=off", "-kernel", "board.elf"),
]


def build(folder):
    """Link board.elf. Returns the flash and the static RAM of the export alone, with its library calls."""
    run([*BUILD, *WARNINGS, "-Wdouble-promotion", "-c", "falldet.c"], folder)
    link = [*BUILD, "-Wl,--gc-sections", "-T", HERE / "board.ld", "falldet.o"]
    kept = [f"-Wl,--require-defined={call}" for call in CALLS]
    run([*link, "-nostartfiles", f"-Wl,--entry={CALLS[0]}", *kept, "-lm", "-o", "alone.elf"], folder)
    wrapped = [f"-Wl,--wrap={call}" for call in CALLS]
    harness = ["--specs=rdimon.specs", "-u", "_printf_float", "-I.", HERE / "replay.c", HERE / "board.c"]
    run([*link, *harness, *wrapped, "-lm", "-o", "board.elf"], folder)
    _, sizes = run([SIZE, "alone.elf"], folder).splitlines()
    code, data, zeroed = map(int, sizes.split()[:3])
    return code + data, data + zeroed


def stands_alone(folder):
    """Whether falldet.o has no variable that can change, and calls only math.h and the compiler's helpers."""
    symbols = [line.split()[-2:] for line in run([NAMES, "falldet.o"], folder).splitlines()]
    variables = [name for kind, name in symbols if kind in "bBdDC"]
    needed = {name for kind, name in symbols if kind == "U" and not name.startswith("__aeabi_")}
    for name in [*variables, *needed - FROM_MATH_H]:
        print(f"falldet.c must do without {name}.")
    return not variables and needed <= FROM_MATH_H


def at_rate(signal):
    return polyphase.resample(signal, RATE_HZ).values


def trials():
    """Falls and activities of simulated people, so that there are alarms to compare with any data."""
    cohort = load_dataset("simulated", participants=2, trials=1)
    return [at_rate(trial.signals[0]) for trial in cohort.recordings]


def daily_life(model, every):
    """One in `every` of dailylife's parts. A stretch that is shorter than a part is one too.

    The parts are ranked by their jolts first, so that those taken are about as busy as the whole.
    """
    with no_downloads():
        wearers = load_dataset("dailylife").long_recordings
    size = round(PART_S * RATE_HZ)
    whole = (at_rate(stretch) for wearer in wearers for stretch in stretches(list(wearer.pieces())))
    parts = [values[start : start + size] for values in whole for start in range(0, len(values), size)]

    def jolts(values):
        return len(model.finder.search(Signal(values, RATE_HZ)).index)

    parts.sort(key=lambda values: (jolts(values), len(values)))
    return parts[every // 2 :: every]


def densest_jolts(plan):
    """As many candidates as there can be, up to the very end: the most work that a call can meet."""
    period_s = (plan.peak_radius + 2) / plan.detector.rate_hz
    times_s = np.arange(round(20 * period_s * RATE_HZ)) / RATE_HZ
    swing_g = 0.6 * plan.detector.threshold_g
    return np.outer(1 + swing_g * np.cos(2 * np.pi * times_s / period_s), [0, 0, 1])


def emulate(folder, model, parts, agreement, min_still_s):
    """The board's meters after the parts, with instructions in place of the timer's counts."""
    signals = [Signal(values.astype(np.float32).astype(float), RATE_HZ) for values in parts]
    tapes = [Tape.of(f"part {number}", [signal]) for number, signal in enumerate(signals)]
    alarms, meters = replay(EMULATE, folder, tapes, RATE_HZ)
    for tape, signal, in_c in zip(tapes, signals, alarms, strict=True):
        agreement.add(tape.name, detected(model, [signal], min_still_s), in_c)
    per_count = meters["known_instructions"] / meters["known_counts"]
    return meters | {
        name: meters[f"{name}_counts"] * per_count for name in ("all", "worst_push", "worst_flush")
    }


def within(label, measured, most):
    print(f"{label}: {measured:,.0f}, of at most {most:,}" + ("" if measured <= most else "  TOO MUCH"))
    return measured <= most


def as_stated(label, measured, stated, slack):
    holds = abs(measured - stated) <= slack * measured
    if not holds:
        print(f"{label}: {measured:,.0f}, but an export states {stated:,.0f}. Update firmware/cost.py.")
    return holds


def measure(file, parts, agreement, min_still_s):
    """The meters on the busiest signal and on the parts, the sizes, and whether the C stands alone."""
    busiest = [densest_jolts(Plan.of(file, RATE_HZ)), *trials()]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_export(file, RATE_HZ, folder, min_still_s)
        sizes = build(folder)
        is_alone = stands_alone(folder)
        life = emulate(folder, file, parts or busiest, agreement, min_still_s)
        # With no hold, the network runs on every jolt whatever the weights, and every score is compared.
        unheld = with_every_candidate(file)
        write_export(unheld, RATE_HZ, folder, min_still_s)
        build(folder)
        return emulate(folder, unheld, busiest, agreement, min_still_s), life, sizes, is_alone


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=USUAL_EVERY, help="run one part in this many; 1 is all")
    parser.add_argument("--model", help="a model file; the shipped wristnet by default")
    parser.add_argument("--min-still", type=float, default=0, help="as for falldet export")
    given = parser.parse_args()
    if absent := [tool for tool in (GCC, SIZE, NAMES, QEMU) if not shutil.which(tool)]:
        sys.exit(f"Install {' and '.join(absent)}. On Debian, .ci/run names the packages.")
    file = Pipeline.load(given.model)
    plan = Plan.of(file, RATE_HZ, given.min_still)
    try:
        parts = daily_life(file, given.every)
    except DataUnavailableError:
        parts = []
        print("dailylife is not here, so the instructions a second are not measured. Set FALLDET_DATA_DIR.")
    agreement = Agreement(plan.threshold)
    busy, life, (flash_bytes, static_bytes), is_alone = measure(file, parts, agreement, given.min_still)

    state_bytes, stack_bytes = life["state_bytes"], max(busy["stack_bytes"], life["stack_bytes"])
    ram_bytes = state_bytes + static_bytes + stack_bytes
    print(f"Weights {plan.table_bytes:,} bytes, code {flash_bytes - plan.table_bytes:,}.")
    print(f"State {state_bytes:,} bytes, stack {stack_bytes:,}, the C library's data {static_bytes:,}.")
    checks = [within("Flash", flash_bytes, MOST_FLASH_BYTES), within("RAM", ram_bytes, MOST_RAM_BYTES)]
    if parts:
        seconds = sum(map(len, parts)) / RATE_HZ
        print(f"Signal: {seconds / 3600:.1f} hours of dailylife, one part in {given.every}.")
        checks.append(within("Instructions a second", life["all"] / seconds, MOST_INSTRUCTIONS_A_SECOND))
    print(f"Worst push: {life['worst_push']:,.0f} instructions. Worst flush: {life['worst_flush']:,.0f}.")
    print(f"Worst flush, with jolts as dense as can be: {busy['worst_flush']:,.0f}.")
    print(f"Alarms and candidates beside Python's: {agreement}.", *agreement.faults, sep="\n")
    cost = Cost(plan)
    checks += [
        is_alone,
        agreement.same > 0 and not agreement.faults,
        as_stated("State", state_bytes, plan.state_bytes, slack=0),
        as_stated("Flash", flash_bytes, cost.flash_bytes, STATED_SIZE_SLACK),
        as_stated("RAM", ram_bytes, cost.ram_bytes, STATED_SIZE_SLACK),
        as_stated("Worst push", life["worst_push"], cost.jolt_instructions, STATED_TIME_SLACK),
    ]
    sys.exit(0 if all(checks) else 1)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
