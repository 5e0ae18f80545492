"""The tags that a stream may keep, and the values that each may have (docs/spec/tags.md)."""

from collections.abc import Container
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from lecstream.formats.tiff.fields import Field, FieldType


class TagPlace(IntEnum):
    """The directory of a DNG that a tag belongs in."""

    IMAGE = 0
    EXIF = 1
    GPS = 2


class Scope(Enum):
    """What a tag describes, which decides where else it holds."""

    CAMERA = auto()  # any frame from this camera
    GEOMETRY = auto()  # frames of this width and height
    SHOT = auto()  # this photograph alone


class Rule(NamedTuple):
    name: str
    place: TagPlace
    code: int
    types: Container[FieldType]
    lengths: Container[int]
    scope: Scope
    rank: int  # tags of one rank fit together or not at all, and the lower ranks go in first

    def allows(self, field: Field) -> bool:
        return field.type in self.types and field.length in self.lengths


_WHOLE = (FieldType.SHORT, FieldType.LONG)
_RATIO = (FieldType.RATIONAL, FieldType.SRATIONAL)
_NUMBER = (*_WHOLE, *_RATIO, FieldType.FLOAT, FieldType.DOUBLE)
_BYTES = (FieldType.BYTE, FieldType.ASCII, FieldType.UNDEFINED)
_SHORT, _FLOAT = (FieldType.SHORT,), (FieldType.FLOAT,)
_CLASSIC = tuple(kind for kind in FieldType if kind <= FieldType.DOUBLE)

_ANY = range(1, 1 << 32)
_ONE, _TWO, _FOUR = (1,), (2,), (4,)
_PER_COLOUR = range(1, 5)
_MATRIX = range(1, 17)
_PATTERN = range(1, 257)  # DNG's patterns are at most 8 x 8, and a pixel has up to 4 samples

_CAMERA, _GEOMETRY, _SHOT = Scope
_Row = tuple[str, int, Container[FieldType], Container[int], Scope]


def _by_illuminant(
    name: str, codes: tuple[int, ...], types: Container[FieldType], lengths: Container[int]
) -> list[_Row]:
    return [(f"{name}{n}", code, types, lengths, _CAMERA) for n, code in enumerate(codes, 1)]


_ESSENTIAL: list[_Row] = [
    ("Make", 271, _BYTES, _ANY, _CAMERA),
    ("Model", 272, _BYTES, _ANY, _CAMERA),
    ("Orientation", 274, _WHOLE, _ONE, _CAMERA),
    ("CFARepeatPatternDim", 33421, _WHOLE, _TWO, _CAMERA),
    ("CFAPattern", 33422, _BYTES, _PATTERN, _CAMERA),
    ("DNGVersion", 50706, _BYTES, _FOUR, _CAMERA),
    ("UniqueCameraModel", 50708, _BYTES, _ANY, _CAMERA),
    ("CFAPlaneColor", 50710, _BYTES, _PER_COLOUR, _CAMERA),
    ("CFALayout", 50711, _WHOLE, _ONE, _CAMERA),
    ("BlackLevelRepeatDim", 50713, _WHOLE, _TWO, _CAMERA),
    ("BlackLevel", 50714, _NUMBER, _PATTERN, _CAMERA),
    ("WhiteLevel", 50717, _NUMBER, _PER_COLOUR, _CAMERA),
    ("DefaultScale", 50718, _NUMBER, _TWO, _CAMERA),
    ("DefaultCropOrigin", 50719, _NUMBER, _TWO, _GEOMETRY),
    ("DefaultCropSize", 50720, _NUMBER, _TWO, _GEOMETRY),
    ("ActiveArea", 50829, _WHOLE, _FOUR, _GEOMETRY),
    ("AsShotNeutral", 50728, _NUMBER, _PER_COLOUR, _CAMERA),
    ("AsShotWhiteXY", 50729, _NUMBER, _TWO, _CAMERA),
    ("AnalogBalance", 50727, _NUMBER, _PER_COLOUR, _CAMERA),
    *_by_illuminant("CalibrationIlluminant", (50778, 50779, 52529), _WHOLE, _ONE),
    *_by_illuminant("IlluminantData", (52533, 52534, 52535), _BYTES, _ANY),
    *_by_illuminant("ColorMatrix", (50721, 50722, 52531), _NUMBER, _MATRIX),
    *_by_illuminant("CameraCalibration", (50723, 50724, 52530), _NUMBER, _MATRIX),
    *_by_illuminant("ReductionMatrix", (50725, 50726, 52538), _NUMBER, _MATRIX),
    *_by_illuminant("ForwardMatrix", (50964, 50965, 52532), _NUMBER, _MATRIX),
    ("BaselineExposure", 50730, _NUMBER, _ONE, _CAMERA),
    ("NoiseProfile", 51041, _NUMBER, (2, 4, 6, 8), _CAMERA),
]
_RENDERING: list[_Row] = [
    ("Software", 305, _BYTES, _ANY, _CAMERA),
    ("LocalizedCameraModel", 50709, _BYTES, _ANY, _CAMERA),
    ("BaselineNoise", 50731, _NUMBER, _ONE, _CAMERA),
    ("BaselineSharpness", 50732, _NUMBER, _ONE, _CAMERA),
    ("BayerGreenSplit", 50733, _NUMBER, _ONE, _CAMERA),
    ("LinearResponseLimit", 50734, _NUMBER, _ONE, _CAMERA),
    ("CameraSerialNumber", 50735, _BYTES, _ANY, _SHOT),
    ("LensInfo", 50736, _NUMBER, _FOUR, _CAMERA),
    ("ChromaBlurRadius", 50737, _NUMBER, _ONE, _CAMERA),
    ("AntiAliasStrength", 50738, _NUMBER, _ONE, _CAMERA),
    ("ShadowScale", 50739, _NUMBER, _ONE, _CAMERA),
    ("BestQualityScale", 50780, _NUMBER, _ONE, _CAMERA),
    ("ColorimetricReference", 50879, _WHOLE, _ONE, _CAMERA),
    ("CameraCalibrationSignature", 50931, _BYTES, _ANY, _CAMERA),
    ("ProfileCalibrationSignature", 50932, _BYTES, _ANY, _CAMERA),
    ("AsShotProfileName", 50934, _BYTES, _ANY, _CAMERA),
    ("NoiseReductionApplied", 50935, _NUMBER, _ONE, _CAMERA),
    ("ProfileName", 50936, _BYTES, _ANY, _CAMERA),
    ("ProfileEmbedPolicy", 50941, _WHOLE, _ONE, _CAMERA),
    ("ProfileCopyright", 50942, _BYTES, _ANY, _CAMERA),
    ("BaselineExposureOffset", 51109, _NUMBER, _ONE, _CAMERA),
    ("DefaultBlackRender", 51110, _WHOLE, _ONE, _CAMERA),
    ("DefaultUserCrop", 51125, _NUMBER, _FOUR, _SHOT),
    ("ProfileDynamicRange", 52551, _BYTES, _ANY, _CAMERA),
]
_CREDITS: list[_Row] = [
    ("ImageDescription", 270, _BYTES, _ANY, _SHOT),
    ("DateTime", 306, _BYTES, _ANY, _SHOT),
    ("Artist", 315, _BYTES, _ANY, _SHOT),
    ("Copyright", 33432, _BYTES, _ANY, _SHOT),
    ("OriginalRawFileName", 50827, _BYTES, _ANY, _SHOT),
    # TIFF/EP and CinemaDNG put these beside the image, and not in Exif.
    ("ExposureTime", 33434, _NUMBER, _ONE, _SHOT),
    ("FNumber", 33437, _NUMBER, _ONE, _SHOT),
    ("ISOSpeedRatings", 34855, _NUMBER, _ANY, _SHOT),
    ("DateTimeOriginal", 36867, _BYTES, _ANY, _SHOT),
    ("FocalLength", 37386, _NUMBER, _ONE, _SHOT),
    ("TimeCodes", 51043, _BYTES, _ANY, _SHOT),
    ("FrameRate", 51044, _NUMBER, _ONE, _SHOT),
]
_EXIF: list[_Row] = []  # it stands for Exif's rank: `rule_for` makes those rules
_RANKS: list[list[_Row]] = [
    _ESSENTIAL,
    [("LinearizationTable", 50712, _SHORT, range(1, (1 << 16) + 1), _CAMERA)],
    [("BlackLevelDeltaH", 50715, _NUMBER, _ANY, _GEOMETRY)],
    [("BlackLevelDeltaV", 50716, _NUMBER, _ANY, _GEOMETRY)],
    _RENDERING,
    [("OpcodeList1", 51008, _BYTES, _ANY, _GEOMETRY)],
    [("OpcodeList2", 51009, _BYTES, _ANY, _GEOMETRY)],
    [("OpcodeList3", 51022, _BYTES, _ANY, _GEOMETRY)],
    _EXIF,
    _CREDITS,
    [("ProfileToneCurve", 50940, _FLOAT, _ANY, _CAMERA)],
    [
        ("ProfileHueSatMapDims", 50937, _WHOLE, (2, 3), _CAMERA),
        *_by_illuminant("ProfileHueSatMapData", (50938, 50939, 52537), _FLOAT, _ANY),
        ("ProfileHueSatMapEncoding", 51107, _WHOLE, _ONE, _CAMERA),
    ],
    [
        ("ProfileLookTableDims", 50981, _WHOLE, (2, 3), _CAMERA),
        ("ProfileLookTableData", 50982, _FLOAT, _ANY, _CAMERA),
        ("ProfileLookTableEncoding", 51108, _WHOLE, _ONE, _CAMERA),
    ],
    [("ProfileGainTableMap", 52525, _BYTES, _ANY, _SHOT)],
    [("ProfileGainTableMap2", 52544, _BYTES, _ANY, _SHOT)],
    [("RGBTables", 52543, _BYTES, _ANY, _SHOT)],
    [
        ("AsShotICCProfile", 50831, _BYTES, _ANY, _CAMERA),
        ("AsShotPreProfileMatrix", 50832, _NUMBER, _MATRIX, _CAMERA),
    ],
    [("XMP", 700, _BYTES, _ANY, _SHOT)],
]

#: The tags of the image's own directory, by name.
RULES = {
    name: Rule(name, TagPlace.IMAGE, code, types, lengths, scope, rank)
    for rank, rows in enumerate(_RANKS)
    for name, code, types, lengths, scope in rows
}
_BY_CODE = {rule.code: rule for rule in RULES.values()}

_EXIF_RANK = _RANKS.index(_EXIF)
_OPEN_RANGES = {TagPlace.EXIF: range(33434, 42241), TagPlace.GPS: range(32)}
#: Links to directories, the maker's note and Exif's own CFAPattern. Their values hold offsets or a
#: byte order, which would be wrong in another file.
_UNMOVABLE = (34665, 34853, 37500, 40965, 41730)


def rule_for(place: TagPlace, code: int) -> Rule | None:
    """Return None for a tag that is never kept."""
    if place is TagPlace.IMAGE:
        return _BY_CODE.get(code)
    if code not in _OPEN_RANGES[place] or code in _UNMOVABLE:
        return None
    name = f"Exif {code}" if place is TagPlace.EXIF else f"GPS {code}"
    return Rule(name, place, code, _CLASSIC, _ANY, Scope.SHOT, _EXIF_RANK)
