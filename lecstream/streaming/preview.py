"""What a preview needs of a stream, and its geometry (docs/spec/lar.md, "Previews")."""

from dataclasses import replace

from lecstream.container.scan import StreamScan
from lecstream.errors import SettingsError, TruncatedError
from lecstream.frame import Header, whole_number


def preview_layers(header: Header, reduce: int) -> int:
    """Return how many layers give the image at 1 / 2**reduce of its width and height."""
    if not header.pyramid:
        raise SettingsError(
            f"reduce needs a stream whose layers are resolutions, as in the lar profiles; "
            f"this one has profile {header.profile}"
        )
    whole_number("reduce", reduce, 0, header.pyramid[0].reduce)
    unit = (2 if header.frame.cfa else 1) << reduce
    if header.strip_count > 1 and header.strip_rows % unit:
        raise SettingsError(
            f"a preview at 1/{1 << reduce} needs strips of a multiple of {unit} rows, "
            f"and this stream's have {header.strip_rows}"
        )
    enough = (k + 1 for k, promise in enumerate(header.pyramid) if promise.reduce <= reduce)
    return next(enough, header.layer_count)


def preview_header(header: Header, reduce: int) -> Header:
    """Return `header` with the frame and strips of a preview that `preview_layers` has allowed."""
    if not reduce:
        return header
    frame = header.frame
    return replace(
        header,
        frame=replace(frame, width=-(-frame.width >> reduce), height=-(-frame.height >> reduce)),
        strip_rows=header.strip_rows >> reduce if header.strip_count > 1 else 0,
    )


def require_preview(scan: StreamScan, reduce: int) -> None:
    """Raise unless a stream, which has its base, has the preview's other layers whole too."""
    if scan.whole_layers < preview_layers(scan.header, reduce):
        finest = scan.header.pyramid[scan.whole_layers - 1].reduce
        raise TruncatedError(
            f"the stream is cut too short for a preview at 1/{1 << reduce}: "
            f"the largest that it holds is 1/{1 << finest}, with reduce {finest}"
        )
