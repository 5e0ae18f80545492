"""`lecstream bench`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from lecstream.bench import curves, peers, plots
from lecstream.bench.measure import ImageResults, comparable, means, measure
from lecstream.bench.noise_cut import NoiseCut, cut_at_noise
from lecstream.bench.port import ported
from lecstream.bench.trials import OwnCodec
from lecstream.cli import bench_report, bench_scaling
from lecstream.cli.manifest import Manifest
from lecstream.cli.sources import InputFlags
from lecstream.errors import SettingsError
from lecstream.formats import Image, find_images
from lecstream.frame import MAX_BITS
from lecstream.profiles import DEFAULT_PROFILE, PROFILES
from lecstream.profiles.live import profile as live
from lecstream.shell import options
from lecstream.shell.batch import Failures
from lecstream.shell.console import progress, say_json, warn
from lecstream.shell.files import atomic_output, input_name, plot_format
from lecstream.streaming.settings import Settings, max_stream_size

_ALL = "all"
_NONE = "none"
_CAMERA_PROFILES = (DEFAULT_PROFILE, "dense")


def _choices(flag: str, metavar: str, names: Sequence[str], default: str) -> object:
    text = f"{', '.join(names)}. Repeatable, or with commas.  [default: {default}]"
    return Option(flag, metavar=metavar, help=text)


def command(
    paths: Annotated[
        list[Path] | None, Argument(metavar="PATH...", help="Images, or folders of them.")
    ] = None,
    profile: Annotated[
        list[str] | None, _choices("--profile", "P", [*PROFILES, _ALL], ",".join(_CAMERA_PROFILES))
    ] = None,
    peer: Annotated[
        list[str] | None,
        _choices("--peer", "NAME", [*peers.PEERS, _ALL, _NONE], ",".join(peers.DEFAULT_PEERS)),
    ] = None,
    planes: Annotated[
        list[str] | None,
        Option(metavar="N,N,...", help="Numbers of planes to try.  [default: depth // 3]"),
    ] = None,
    levels: Annotated[
        list[str] | None,
        Option(metavar="L,L,...", help="Level steps to try, finest first. Repeatable."),
    ] = None,
    max_error: Annotated[
        int, Option(metavar="E", min=0, help="Code to this bound, beside near-lossless JPEG-LS.")
    ] = 0,
    strip_rows: options.StripRows = None,
    chunk_size: options.ChunkSize = None,
    depth: options.Depth = None,
    shift: options.Shift = None,
    cfa: options.Cfa = None,
    width: options.Width = None,
    height: options.Height = None,
    pixel_format: options.PixelFormat = None,
    stride: options.Stride = None,
    frame_bytes: options.FrameBytes = None,
    manifest: Annotated[
        Path | None,
        Option(metavar="CSV", help="Describe each input, in columns such as file,depth,cfa."),
    ] = None,
    repeats: Annotated[
        int, Option(metavar="N", min=0, help="Timings to take the best of; 0 gives sizes alone.")
    ] = 3,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw size against planes, and error against rate."),
    ] = None,
    scaling: Annotated[
        bool, Option("--scaling", help="In place of images: time two jobs, and taller frames.")
    ] = False,
    noise_cut: Annotated[
        bool,
        Option("--noise-cut", help="Set live's base beside lossy peers, by error over the noise."),
    ] = False,
    as_json: options.Json = False,
    force: options.Force = False,
    port: Annotated[
        Path | None,
        Option(metavar="LEC", help="Also time the C port: the path of its command, `lec`."),
    ] = None,
) -> None:
    """Measure size and speed on your images, beside other codecs."""
    default = [DEFAULT_PROFILE] if scaling else _CAMERA_PROFILES
    framing = Settings(strip_rows=strip_rows, chunk_size=chunk_size)
    ours = _ours(_names(profile, default, [*PROFILES]), planes or [], levels or [], framing)
    if scaling:
        if paths or peer or port or plot or max_error or len(ours) > 1 or not repeats:
            raise SettingsError(
                "--scaling times one lossless setting on frames of its own: "
                "it takes no images, peers, --port, --plot, --max-error or --repeats 0"
            )
        bench_scaling.run(ours[0].settings, repeats, as_json)
        return
    if not paths:
        raise SettingsError("name some images or folders, or give --scaling")
    names = _names(peer, [peers.JPEG_LS] if max_error else peers.DEFAULT_PEERS, peers.PEERS)
    others = [peers.peer(name, max_error) for name in names if name != _NONE]
    with_port = [*ours, *ported(port, ours)] if port else ours
    flags = InputFlags(
        width=width,
        height=height,
        pixel_format=pixel_format,
        stride=stride,
        frame_bytes=frame_bytes,
        depth=depth,
        shift=shift,
        cfa=cfa,
        takes_streams=True,
    )
    table = Manifest(manifest) if manifest else None
    files = list(dict.fromkeys(find_images(paths)))
    failures = Failures()

    def for_each_image(work: Callable[[str, Image], None]) -> None:
        """A bad file must not cost the results of the others."""
        with progress("measuring", len(files)) as advance:
            for path in files:
                with failures.going_on(input_name(path)):
                    work(str(path), _read(path, flags, table))
                advance(1)

    if noise_cut:
        if profile or peer or planes or levels or max_error or plot:
            raise SettingsError("--noise-cut chooses its own codecs and settings, and has no plot")
        cuts: dict[str, dict[str, NoiseCut]] = {}
        for_each_image(lambda name, image: cuts.update({name: cut_at_noise(image)}))
        bench_report.say_noise_cuts(cuts, as_json)
        raise Exit(failures.worst)
    if plot:
        if max_error:
            raise SettingsError("--plot starts from lossless streams, so it takes no --max-error")
        file_format = plot_format(plot, force, files)
        plots.matplotlib("figure")  # its lack is told before the long work
    entries: list[ImageResults] = []
    traced: dict[str, curves.Curves] = {}

    def take(name: str, image: Image) -> None:
        entry = measure(name, image, [*with_port, *others], repeats, max_error)
        if plot:
            traced[name] = curves.trace(image, ours, entry)
        entries.append(entry)

    for_each_image(take)
    shared = comparable(entries)
    mean = curves.average([traced[entry.file] for entry in shared]) if plot and shared else None
    if as_json:
        say_json(bench_report.as_json(entries, with_port, others, mean))
    elif entries:
        bench_report.say_results(entries, with_port, others)
    if entries and not any(codec.name in entry.results for codec in ours for entry in entries):
        raise SettingsError("these settings suit none of the images")
    if plot and mean:
        varied = {codec.name for codec in with_port if codec.settings["profile"] in mean.planes}
        fixed = {n: m.bits_per_sample for n, m in means(entries).items() if n not in varied}
        with atomic_output(plot, force, files) as file:
            plots.draw(file, file_format, mean, fixed)
    elif plot:
        warn(f"there are no means to draw, so {plot} was not written")
    raise Exit(failures.worst)


def _names(given: Sequence[str] | None, default: Sequence[str], every: Sequence[str]) -> list[str]:
    names = ",".join(given).split(",") if given else default
    return list(dict.fromkeys(one for name in names for one in (every if name == _ALL else [name])))


def _ours(
    profiles: Sequence[str], planes: Sequence[str], levels: Sequence[str], framing: Settings
) -> list[OwnCodec]:
    """Cross the profiles with the choices of layers. A `lar` profile has its own layers."""
    counts = [count for text in planes for count in options.numbers("--planes", text, int)]
    by_planes = {f"planes={count}": Settings(planes=count) for count in counts}
    by_levels = {
        f"levels={t}": Settings(levels=options.numbers("--levels", t, int)) for t in levels
    }
    ours = []
    for profile in profiles:
        settings = framing | Settings(profile=profile)
        layers = by_planes if profile == live.NAME else by_planes | by_levels
        if layers and profile in PROFILES and curves.has_levels(profile):
            ours += [
                OwnCodec(f"{profile} {name}", settings | more) for name, more in layers.items()
            ]
        else:
            ours.append(OwnCodec(profile, settings))
    for codec in ours:  # what not even the deepest image allows is a mistake
        max_stream_size(1, 1, **(codec.settings | Settings(depth=MAX_BITS)))
    return ours


def _read(path: Path, flags: InputFlags, manifest: Manifest | None) -> Image:
    own_flags = manifest.describe(path, flags) if manifest else flags
    if own_flags is None:
        warn(f"{path}: the manifest has no row for it")
    return (own_flags or flags).first_images(path, 1)[0]
