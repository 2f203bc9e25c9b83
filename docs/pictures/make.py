"""Remake the pictures of beijing.md. Run it in the folder where that page's commands were run."""

from pathlib import Path

from PIL import Image

FIGURES = {
    "stations": "hourly/figures/row_graph.png",
    "variables": "hourly/figures/column_graph.png",
    "parts": "daily/figures/column_parts.png",
}
SCALE, COLOURS = 0.65, 255

for name, figure in FIGURES.items():
    image = Image.open(figure).convert("RGB")
    small = image.resize([round(SCALE * side) for side in image.size], Image.Resampling.LANCZOS)
    few = small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3)
    few.save(Path(__file__).with_name(f"beijing-{name}.png"), optimize=True)
