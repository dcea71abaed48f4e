"""The compiled engine. A model reaches it as arrays, so a new model costs no compilation.

`layout` turns a plant into arrays, and `rules` applies the model format to them. `runner` measures runs
of one of two machines: a `table` of every reachable state where that fits, or else the `direct` one.
"""
