"""The tags that say where a TIFF's samples are and how they are laid out, by TIFF's own names."""

from enum import IntEnum


class TiffTag(IntEnum):
    NewSubfileType = 254
    SubfileType = 255
    ImageWidth = 256
    ImageLength = 257
    BitsPerSample = 258
    Compression = 259
    PhotometricInterpretation = 262
    FillOrder = 266
    ImageDescription = 270
    Make = 271
    StripOffsets = 273
    Orientation = 274
    SamplesPerPixel = 277
    RowsPerStrip = 278
    StripByteCounts = 279
    PlanarConfiguration = 284
    Predictor = 317
    ColorMap = 320
    TileWidth = 322
    TileLength = 323
    TileOffsets = 324
    TileByteCounts = 325
    SubIFDs = 330
    ExtraSamples = 338
    SampleFormat = 339
    JPEGTables = 347
    JPEGInterchangeFormat = 513
    JPEGInterchangeFormatLength = 514
    YCbCrSubSampling = 530
    ImageDepth = 32997
    CFARepeatPatternDim = 33421
    CFAPattern = 33422
    UIC2 = 33629  # MetaMorph's: a value for each plane of a stack
    ExifIFD = 34665
    GPSIFD = 34853
    InteroperabilityIFD = 40965
    DNGVersion = 50706
    DNGBackwardVersion = 50707
    CFAPlaneColor = 50710
    ActiveArea = 50829
    SubTileBlockSize = 50974
    RowInterleaveFactor = 50975
    ColumnInterleaveFactor = 52547


class Photometric(IntEnum):
    MIN_IS_WHITE = 0
    MIN_IS_BLACK = 1
    RGB = 2
    PALETTE = 3
    YCBCR = 6
    CFA = 32803
    LINEAR_RAW = 34892


UNCOMPRESSED = 1  # of Compression
CHUNKY, PLANAR = 1, 2  # of PlanarConfiguration
