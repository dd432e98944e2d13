"""What an export takes on a Cortex-M4F.

The constants were measured by `make firmware`, which fails if the figures that they give no longer hold.
"""

from dataclasses import dataclass
from typing import ClassVar

from falldet_cli.firmware.plan import Plan

INSTRUCTIONS_PER_MULTIPLICATION = 4.3  # of a whole call that judges a jolt, over the network's


@dataclass(frozen=True)
class Cost:
    """The flash, the RAM and the time that a plan needs."""

    plan: Plan

    code_bytes: ClassVar[int] = 8800  # with the parts of libm and libgcc that it calls
    stillness_code_bytes: ClassVar[int] = 830
    other_ram_bytes: ClassVar[int] = 660  # the stack, and the C library's data

    @property
    def flash_bytes(self) -> int:
        """The code and the weights."""
        return (
            self.code_bytes
            + (self.stillness_code_bytes if self.plan.min_still_s else 0)
            + self.plan.table_bytes
        )

    @property
    def ram_bytes(self) -> int:
        """The state, the stack and the C library's data."""
        return self.other_ram_bytes + self.plan.state_bytes

    @property
    def jolt_instructions(self) -> float:
        """Of a push that judges one candidate."""
        multiplications = sum(shape.multiplications for shape in self.plan.convolutions)
        return INSTRUCTIONS_PER_MULTIPLICATION * multiplications
