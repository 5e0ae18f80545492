"""Draw crops.png, and print the table of docs/photographs.md. Run it from anywhere."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import lecstream
from firmware_sim.card.report.crops import developed_crops
from firmware_sim.sensor import SENSITIVITY, Sensor
from lecstream.formats.dng.colour import neutral_tags

SENSOR = Sensor(1024, 768)
FRAME = {"depth": SENSOR.depth, "cfa": SENSOR.cfa}
#: The balloon against the sky, and the forest's reflection in the lake.
WINDOWS = [np.s_[120:264, 200:488], np.s_[544:580, 304:376]]
SHADOW = 32  # counts: seven stops below white
TILE_WIDTH, CAPTION_HEIGHT, GAP = 288, 24, 6


def base_of(image: np.ndarray, **settings: object) -> bytes:
    stream = lecstream.encode(image, **FRAME, **settings)
    return lecstream.truncate(stream, drop=lecstream.inspect(stream).layer_count - 1)


def fast_cut_to(image: np.ndarray, size: int) -> bytes:
    """Return the cut, of all steps up to 16, whose size is nearest."""
    cuts = (base_of(image, levels=[step]) for step in range(2, 17))
    return min(cuts, key=lambda cut: abs(len(cut) - size))


def draw(image: np.ndarray, cuts: dict[str, bytes]) -> Image.Image:
    columns = []
    for name, cut in cuts.items():
        caption = Image.new("RGB", (TILE_WIDTH, CAPTION_HEIGHT), "white")
        text = f"{name}: {8 * len(cut) / image.size:.2f} bits a sample"
        ImageDraw.Draw(caption).text((2, 3), text, "black", ImageFont.load_default(14))
        tiles = [np.asarray(caption)]
        for crop in developed_crops(cut, image, WINDOWS, neutral_tags(SENSITIVITY.tolist())):
            zoom = TILE_WIDTH // crop.shape[1]
            tiles.append(crop.repeat(zoom, axis=0).repeat(zoom, axis=1))
        framed = [np.pad(t, ((0, GAP), (0, GAP), (0, 0)), constant_values=255) for t in tiles]
        columns.append(np.concatenate(framed))
    return Image.fromarray(np.concatenate(columns, axis=1)[:-GAP, :-GAP])


def table_row(image: np.ndarray, name: str, cut: bytes) -> str:
    black, read, gain = SENSOR.noise
    sigma = np.sqrt(read**2 + (gain * (image - black)))
    dark, bright = image < SHADOW, image > SENSOR.maxval // 4
    midpoint, unbiased = (
        lecstream.decode(cut, fill=fill).astype(int) - image for fill in ("midpoint", "unbiased")
    )
    figures = [f"{8 * len(cut) / image.size:.2f}"]
    figures += [f"{np.sqrt(np.mean((unbiased / sigma)[part] ** 2)):.2f}" for part in (dark, bright)]
    figures += [f"{error[dark].mean():+.2f}" for error in (midpoint, unbiased)]
    return f"| {name} | {' | '.join(figures)} |"


def main(out: Path) -> None:
    image = SENSOR.image(0)
    lossless = lecstream.encode(image, **FRAME, profile="live", noise=SENSOR.noise)
    live = base_of(image, profile="live", noise=SENSOR.noise)
    fast = fast_cut_to(image, len(live))
    draw(image, {"lossless": lossless, "live, fully cut": live, "fast, cut": fast}).save(out)
    for planes in (1, 2, 3, 4):
        print(table_row(image, f"`fast`, a step of {1 << planes}", base_of(image, planes=planes)))
    print(table_row(image, f"`fast`, a step of {lecstream.inspect(fast).levels[0]}", fast))
    print(table_row(image, "`live`, fully cut", live))


if __name__ == "__main__":
    main(Path(__file__).with_suffix(".png"))
