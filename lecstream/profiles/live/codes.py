"""The fixed prefix codes for a pair of ranks (docs/spec/live.md, "Codes")."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64, u16

TABLES: Final = 8
HEAD_BITS: Final = 3  # a pair's symbol is two heads of this many bits
ESCAPE: Final = (1 << HEAD_BITS) - 1  # the head that stands for itself and all above
SYMBOLS: Final = 1 << (2 * HEAD_BITS)
LONGEST: Final = 10  # bits in a code. Twelve would save 0.04%, and take four times the tables.

# An entry in either lookup holds a code's length, above it the code or the symbol, and then a flag.
LENGTH_BITS: Final = 4
LENGTH_MASK: Final = (1 << LENGTH_BITS) - 1
CODE_MASK: Final = (1 << (LENGTH_BITS + LONGEST)) - 1
ESCAPES: Final = CODE_MASK + 1  # one of the symbol's heads does
ALL_ENTRIES: Final = ESCAPES | CODE_MASK
PREFIX_MASK: Final = (1 << LONGEST) - 1
BY_SYMBOL_SIZE: Final = TABLES * SYMBOLS
BY_PREFIX_SIZE: Final = TABLES << LONGEST

#: For each table, the length of each symbol's code, in hexadecimal; a word for each first head.
LENGTHS: Final = (
    "145789A8 34579AAA 55699AAA 7799AAAA 899AAAAA 9AAAAAAA AAAAAA9A 8AAAAAA7",
    "234689AA 335689AA 45578AAA 66789AAA 7889AAAA 99AAAAAA AAAAAAAA AAAAAAAA",
    "33457899 3445789A 445679AA 556789AA 77789AAA 8899AAAA 99AAAAAA 9AAAAAA9",
    "34456789 34556799 44567899 55667899 667789AA 778899AA 8899AAAA 99999AA8",
    "34456788 44556788 44567788 55667898 66677898 77788999 88899999 88888997",
    "34556787 44556787 55566787 55666787 66667888 77778898 78888898 77778886",
    "44556777 44556777 55566787 55666787 66667787 77777887 77888887 77777775",
    "45556776 55566776 55566776 56666786 66667786 77777787 77778887 66666774",
)


@final
class Codes:
    """All the tables: by symbol for an encoder, and by the next LONGEST bits for a decoder."""

    def __init__(self) -> None:
        self.by_symbol = vec[u16]([0] * BY_SYMBOL_SIZE)
        self.by_prefix = vec[u16]([0] * BY_PREFIX_SIZE)
        for table in range(i64(TABLES)):
            lengths = vec[i32]([int(digit, 16) for digit in LENGTHS[table].replace(" ", "")])
            prefix: i64 = 0  # the first that no code has taken
            for length in range(i64(1), i64(LONGEST + 1)):
                for symbol in range(i64(SYMBOLS)):
                    if i64(lengths[symbol]) == length:
                        self._add(table, symbol, length, prefix)
                        prefix += 1 << (LONGEST - length)

    def _add(self, table: i64, symbol: i64, length: i64, prefix: i64) -> None:
        spare = LONGEST - length
        entry = length
        if symbol >> HEAD_BITS == ESCAPE or (symbol & ESCAPE) == ESCAPE:
            entry |= ESCAPES
        self.by_symbol[table * SYMBOLS + symbol] = u16(((prefix >> spare) << LENGTH_BITS) | entry)
        first = (table << LONGEST) + prefix
        for index in range(first, first + (1 << spare)):
            self.by_prefix[index] = u16((symbol << LENGTH_BITS) | entry)


CODES: Final = Codes()
