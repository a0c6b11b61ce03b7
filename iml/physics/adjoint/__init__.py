"""The exact adjoint of `circulation_kernel`: the gradient by its inputs, from that by its outputs.

It reads the block `b` and the `nodes` that the solver leaves behind. `db` and `dn` have the same fields,
and hold the gradient by each, or scratch values. Each function undoes the solver's of the same name.
"""
