"""What several charts share: style, layout, text, ticks, bars, maps and saving to files.

Start with `style.py` and `layout.py`. A part may import other parts and whatever `plot` may, but
never a chart.
"""
