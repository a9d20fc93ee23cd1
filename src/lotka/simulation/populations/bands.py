"""Fields of 0 and 1 at a bit a cell.

The grid is cut into up to eight bands of rows, which are laid over one another: bit k of a byte is
a cell of band k. Neighbours are then still whole bytes apart, and only the margins shift bits.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotka.compiler import ir
from lotka.compiler.ir import BYTE, INT, Array, Value, span
from lotka.compiler.small_integers import Bounds
from lotka.simulation.populations.fields import Field, Sheet
from lotka.simulation.populations.topology import Grid

_FEWEST_BANDS = 4  # that beat bytes
_FEWEST_CELLS = 2**15  # for which it matters


@ir.routine(INT, INT, INT, INT)
def _count_bits(address: Value, rows: Value, columns: Value, stride: Value) -> Value:
    total = ir.local(0)
    for row in span(rows):
        first = address + row * stride
        for word in span(columns >> 3):
            total += ir.intrinsic("ctpop", Array.at_address(first, INT)[word])
        for rest in span(columns & -8, columns):
            total += ir.intrinsic("ctpop", Array.at_address(first, BYTE)[rest])
    return total


class Bands(Sheet):
    def __init__(self, grid: Grid, reach: tuple[int, int], count: int) -> None:
        super().__init__(replace(grid, shape=(grid.plane[0] // count, grid.plane[1])), reach)
        self.count, self.mask = count, 2**count - 1
        every, wraps = np.arange(256) & self.mask, grid.is_periodic
        #: What a byte looks like from the band below it, and from the band above.
        self.from_below = (every << 1 & self.mask | wraps * every >> count - 1).astype(np.uint8)
        self.from_above = (every >> 1 | wraps * (every & 1) << count - 1).astype(np.uint8)

    @classmethod
    def of(cls, sheet: Sheet) -> Bands | None:
        """If the rows divide evenly."""
        counts = [n for n in range(8, _FEWEST_BANDS - 1, -1) if sheet.rows % n == 0]
        if not (counts and isinstance(sheet.on, Grid)) or sheet.on.size < _FEWEST_CELLS:
            return None
        is_tall = sheet.rows // counts[0] >= max(sheet.reach[0], 2)
        return cls(sheet.on, sheet.reach, counts[0]) if is_tall else None

    def field(self, memory: NDArray[Any], bounds: Bounds) -> Field:
        return _BandField(self, memory, bounds)


class _BandField(Field):
    def __init__(self, bands: Bands, memory: NDArray[Any], bounds: Bounds) -> None:
        super().__init__(bands, memory.view(np.uint8), bounds)
        self._bands, top, rows = bands, bands.reach[0], bands.rows
        padded = memory.view(np.uint8).reshape(-1, bands.stride)
        self._seams = (
            (bands.from_below, padded[rows : rows + top], padded[:top]),
            (bands.from_above, padded[top : 2 * top], padded[top + rows :]),
        )

    def fill_margins(self) -> None:
        super().fill_margins()
        for table, source, margin in self._seams:
            table.take(source, out=margin, mode="clip")

    def load(self, values: NDArray[Any]) -> None:
        self.cells[...] = 0
        for k, band in enumerate(np.split(values, self._bands.count)):
            self.cells += band.view(np.uint8) * np.uint8(2**k)
        self.fill_margins()

    def values(self) -> NDArray[Any]:
        bands = [self.cells >> k & 1 for k in range(self._bands.count)]
        return np.concatenate(bands).view(np.int8)

    def total(self) -> float:
        return float(_count_bits(self.address, *self.cells.shape, self._bands.stride))
