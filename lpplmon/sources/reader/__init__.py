"""One reader for price files as people have them.

`containers` opens a file as tables of cells, `layout` says which columns hold what, `stamps` and
`numbers` read those columns, and `assets` joins them into prices. Where two readings remain, each
step raises an InputError that names the option which settles it.
"""
