import subprocess

import numpy as np

from lecstream.conformance.hex_files import hex_files
from lecstream.conformance.standard import standard_vectors
from lecstream.conformance.vector import Outcome
from lecstream.shell.checking import write_files
from tests.support import needs

#: Loads every memory by the generated constants alone, and prints what it then holds.
BENCH = """
module bench;
    `include "lec_vectors.vh"
    reg [31:0] fields[0:LEC_FIELD_COUNT-1], levels[0:LEC_MAX_LEVEL_COUNT-1];
    reg [15:0] samples[0:LEC_MAX_SAMPLE_COUNT-1];
    reg [7:0] stream[0:LEC_MAX_STREAM_SIZE-1], metadata[0:LEC_MAX_METADATA_SIZE-1];
    reg [159:0] cuts[0:LEC_MAX_CUT_COUNT-1];
    string name, profile;
    integer list, i;

    `define LOAD(file, memory, count) \\
        if (fields[count] > 0) $readmemh({name, file}, memory, 0, fields[count] - 1); \\
        for (i = 0; i < fields[count]; i++)

    initial begin
        list = $fopen("vectors.txt", "r");
        repeat (LEC_VECTOR_COUNT) begin
            i = $fscanf(list, "%s %s", name, profile);
            $readmemh({name, ".fields.hex"}, fields);
            $display("%s %s %0d %0d %0d %0d", name, profile,
                fields[LEC_FIELD_OUTCOME] == LEC_VECTOR_BAD_SAMPLE, fields[LEC_FIELD_WIDTH],
                $signed(fields[LEC_FIELD_MAXVAL]), fields[LEC_FIELD_IS_SIGNED]);
            `LOAD(".input.hex", samples, LEC_FIELD_SAMPLE_COUNT) $display("%0d", samples[i]);
            `LOAD(".stream.hex", stream, LEC_FIELD_STREAM_SIZE) $display("%0d", stream[i]);
            `LOAD(".levels.hex", levels, LEC_FIELD_LEVEL_COUNT) $display("%0d", levels[i]);
            `LOAD(".metadata.hex", metadata, LEC_FIELD_METADATA_SIZE) $display("%0d", metadata[i]);
            `LOAD(".cuts.hex", cuts, LEC_FIELD_CUT_COUNT)
                $display("%0d %0d %0d %0d %0d", cuts[i][LEC_CUT_LENGTH+:32],
                    cuts[i][LEC_CUT_KEPT+:32], cuts[i][LEC_CUT_STATE+:32] == 0,
                    cuts[i][LEC_CUT_MAX_ERROR+:32], cuts[i][LEC_CUT_CRC32+:32]);
        end
    end
endmodule
"""


def expected(vector):
    settings = vector.settings
    yield from (vector.name, vector.profile, int(vector.outcome is Outcome.BAD_SAMPLE))
    yield from (int(settings.get(name, 0)) for name in ("width", "maxval", "signed"))
    yield from np.frombuffer(vector.input or b"", "<u2").tolist()
    yield from vector.stream
    yield from settings.get("levels", ())
    yield from bytes.fromhex(settings.get("metadata", ""))
    for cut in vector.cuts:
        yield from (cut.length, cut.kept, int(cut.state == "complete"), cut.max_error, cut.crc32)


@needs("iverilog")
def test_a_simulator_reads_back_every_value_without_a_warning(tmp_path):
    vectors = standard_vectors(profiles=["fast"])
    assert {vector.outcome for vector in vectors} == set(Outcome)
    write_files(tmp_path, hex_files(vectors), force=False)
    (tmp_path / "hex" / "bench.sv").write_text(BENCH)
    for command in (["iverilog", "-g2012", "-Wall", "bench.sv"], ["vvp", "a.out"]):
        done = subprocess.run(command, cwd=tmp_path / "hex", capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split() == [str(value) for vector in vectors for value in expected(vector)]


def test_the_words_keep_their_places():
    (vector,) = standard_vectors(["core/fast-base-only"], ["fast"])
    words = hex_files([vector])["hex/core/fast-base-only.fields.hex"].decode().split()[2::3]
    assert " ".join(words).startswith(
        "outcome sample_count stream_size cut_count width height strip_rows chunk_size maxval "
        "depth shift channels mosaic is_signed layer_count level_count metadata_size"
    )
