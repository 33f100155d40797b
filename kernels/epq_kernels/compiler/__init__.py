"""Compiles any elementwise NumPy formula into vector loops over a grid.

Start at `evaluate`, which stores the results of a block, or at `reduce`, which summarizes them.
Both take `BoundFormulas` (formulas with their inputs) through these stages:

1. `trace` calls the formulas on stand-ins, and records their steps as a `graph.Graph`. It knows the
   `operations`, the `rewrites` of other functions into those, and the `value_types`.
2. `loop_nests` gives each step to the outermost loop that can hold it. The result is a `LoopPlan`.
3. `emit` writes the plan as a kernel, with the help of `vectors` and `emit_statistics`.
4. `layout` fits the plan to one block, and makes the arguments with which the kernel is called.

`program` runs stages 1 to 3 and caches their results, which depend on no length and no value. Until
a kernel is worth compiling, NumPy replays the graph instead. `last_digits` finds the formulas for
which that would show.

These words have a fixed meaning here:

- A step's *index* is its place in the graph, and also stands for the value that it computes.
- A *leaf* is a step without operands: an input or a constant.
- A *loop* is a grid axis with more than one value. Loops are numbered from the outermost, 0.
- A value's *span* is the loops along which it varies.
- A *table* holds a value in memory, for every point of its span.
- A *lane* is one element of a vector, and a *cell* is one combination of the axes that a
  reduction keeps.

The package may import `arrays`, `compilation` and `statistics`, but no formula of the cost. Only
`emit`, `emit_statistics` and `vectors` load Numba and LLVM, so they are imported lazily.
"""
