# The lecstream C port. codec/ is the freestanding codec, and codec/lec.h its interface.
#
#   make                 lec, the codec as a command for this machine
#   make liblec.a        the codec alone; set CC, AR and CFLAGS for a target
#   make footprint       code and stack on a Cortex-M4: of PARTS, or else of the `fast` encoder
#   make footprint-live  the same, of the `live` encoder
#   make footprint-recorder FATFS=DIR   the recorder's code, for the ffconf.h in DIR
#   make fuzz            a libFuzzer harness; run it as ./fuzz FOLDER_OF_LEC_FILES
#
# PARTS switches parts off, as in: make liblec.a PARTS="-DLEC_WITH_CELIK=0"

CFLAGS ?= -O2
PARTS ?=
STRICT = -std=c99 -Wall -Wextra -Wconversion -pedantic -Icodec
SOURCES = $(wildcard codec/*.c)
HEADERS = $(wildcard codec/*.h)

CORTEX_M4 = arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -O2 -ffreestanding -nostdlib
FAST_ENCODER = -DLEC_WITH_DECODER=0 -DLEC_WITH_INSPECT=0 -DLEC_WITH_DENSE=0 -DLEC_WITH_CELIK=0
LIVE_ENCODER = $(FAST_ENCODER) -DLEC_WITH_FAST=0

lec: host/tool.c $(wildcard host/*.h) $(SOURCES) $(HEADERS)
	$(CC) $(STRICT) $(CFLAGS) $(PARTS) -o $@ host/tool.c $(SOURCES)

liblec.a: $(SOURCES:.c=.o)
	$(AR) rcs $@ $^

codec/%.o: codec/%.c $(HEADERS)
	$(CC) $(STRICT) -ffreestanding $(CFLAGS) $(PARTS) -c -o $@ $<

# No function recurses, so the frames of all of them together bound the stack.
footprint:
	rm -rf footprint.d && mkdir footprint.d
	$(CORTEX_M4) $(STRICT) $(or $(PARTS),$(FAST_ENCODER)) -fstack-usage -Wl,--entry=0 \
		-o footprint.d/codec.elf $(SOURCES)
	@arm-none-eabi-size footprint.d/codec.elf
	@cat footprint.d/*.su | awk '{ sum += $$2 } END { print "stack at most " sum }'

footprint-live:
	$(MAKE) footprint PARTS="$(LIVE_ENCODER)"

footprint-recorder:
	rm -rf footprint.d && mkdir footprint.d
	cd footprint.d && $(CORTEX_M4) $(STRICT) -Os -I../codec -I$(abspath $(FATFS)) -c ../recorder/*.c
	@arm-none-eabi-size --totals footprint.d/*.o

fuzz: host/fuzz.c host/buffer.h $(SOURCES) $(HEADERS)
	clang $(STRICT) -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
		$(PARTS) -o $@ host/fuzz.c $(SOURCES)

clean:
	rm -rf lec liblec.a fuzz footprint.d codec/*.o

.PHONY: footprint footprint-recorder footprint-live clean
