"""The figures that pages and `.plot()` share.

Each is a plain dict in plotly's schema. Plotly's own objects check every value, which would cost
more than all the rest of a page.
"""
