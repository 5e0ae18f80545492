import subprocess

from firmware_sim.port.single_file import single_file
from tests.support import needs

#: Two sources that give the same names to different things, and share a header.
SOURCE = """\
#include "lec_shared.h"
#if 1
#define STEP {0}
enum {{ FIRST = {0}, SECOND }};
typedef struct {{ int n[{0}]; }} state;
static const int TABLE[] = {{STEP, SECOND}}, other = {0};
static int size(void) {{ return (int)(sizeof(state) / sizeof(int)); }} /* size's comment */
static const lec_model model = {{.size = size}};
int lec_part{0}(void) {{ return (&model)->size() + TABLE[0] + TABLE[1] + other + "size"[0] - 's'; }}
#endif
"""
MAIN = """\
#include "lec_shared.h"
int main(void) { int STEP = 10; return lec_part1() + STEP * lec_part2(); }
"""
SHARED = "typedef struct { int (*size)(void); } lec_model;\nint lec_part1(void), lec_part2(void);\n"


@needs("cc")
def test_each_source_keeps_its_own_names(tmp_path):
    files = {"a.c": SOURCE.format(1), "b.c": SOURCE.format(2), "c.c": MAIN, "lec_shared.h": SHARED}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    command = ["cc", "-std=c99", "-pedantic", "-Werror", "-xc", "-", "-o", tmp_path / "joined"]
    subprocess.run(command, input=single_file(tmp_path), text=True, check=True)
    assert subprocess.run([tmp_path / "joined"], check=False).returncode == 5 + 10 * 9
