"""A model as a folder of C."""

from dataclasses import dataclass
from pathlib import Path

from falldet_cli.errors import InputError
from falldet_cli.firmware.cost import Cost
from falldet_cli.firmware.plan import Plan, is_exportable
from falldet_cli.firmware.sources import FILES, is_as_exported, sources
from falldet_cli.pipeline.model_file import SHIPPED, model_path
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.storage import check_writable, write_bytes


@dataclass(frozen=True)
class Exported:
    """What an export's user is told about it."""

    plan: Plan
    cost: Cost
    simulated: bool  # whether the model's training data was

    def facts(self) -> dict[str, float]:
        """The result of the public `export`."""
        return {
            "threshold": self.plan.threshold,
            "delay_s": self.plan.delay_s,
            "flash_bytes": self.cost.flash_bytes,
            "ram_bytes": self.cost.ram_bytes,
        }


def export_model(
    model: str | Path | None,
    rate_hz: float,
    folder: Path,
    alarms_per_day: float | None = None,
    min_still_s: float = 0,
) -> Exported:
    """Write a model, given by its path or shipped name, into `folder`. A refusal writes nothing."""
    path = model_path(model)
    pipeline = Pipeline.load(path)
    if not is_exportable(pipeline):
        raise InputError(
            f"{model} cannot be exported: it has {_stages(pipeline)}. Only wristnet models can, which have "
            "detector jolt, features invariant, classifier wristnet and task falls or events. "
            "Leave MODEL out for the shipped one, or train your own from the config wristnet_pooled."
        )
    pipeline = pipeline.at_alarm_rate(alarms_per_day)
    plan = Plan.of(pipeline, rate_hz, min_still_s)
    texts = sources(pipeline, plan, is_shipped=_is_shipped(path), alarms_per_day=alarms_per_day)
    _check_folder(folder)
    for name, text in texts.items():
        write_bytes(folder / name, text.encode())
    return Exported(plan, Cost(plan), pipeline.provenance["simulated"])


def _stages(pipeline: Pipeline) -> str:
    specs = {stage: pipeline.config[stage] for stage in ("detector", "features", "classifier", "task")}
    return ", ".join(f"{stage} {spec['name']}" if spec else f"no {stage}" for stage, spec in specs.items())


def _is_shipped(path: Path) -> bool:
    """By content, so that a copy counts too."""
    shipped = SHIPPED["wristnet"]
    return shipped.is_file() and path.read_bytes() == shipped.read_bytes()


def _check_folder(folder: Path) -> None:
    check_writable(folder / FILES[0])
    if taken := [name for name in FILES if not _is_replaceable(folder / name)]:
        raise InputError(
            f"{folder} has files that were edited, or that `falldet export` did not write: "
            f"{', '.join(taken)}. Nothing was written. Move them away, or choose another --output."
        )


def _is_replaceable(path: Path) -> bool:
    """Reading as text forgives the line ends that git may have changed."""
    if path.is_symlink():
        return False
    if not path.exists():
        return True
    return path.is_file() and is_as_exported(path.read_text(encoding="utf-8", errors="replace"))
