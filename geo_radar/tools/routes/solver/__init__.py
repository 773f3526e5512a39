"""Solvers on exposure fields and leg tables. They know no file and no CRS."""
