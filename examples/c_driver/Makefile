# Small, so that it builds in seconds. Without these flags it is the paper's link.
BUILD := --max-overlap 16 --particles 4 --lanes 1 --lookahead 16 --frame-bytes 64

run: build/driver
	build/driver

build/example_modem.v:
	metamux verilog --out build --blocks modem --prefix example --interrupt --overlap 16 $(BUILD)

# Another pulse for the same hardware. Only the headers of this export are used.
build/hamming_tables.h:
	metamux verilog --out build --blocks transmitter --prefix hamming --overlap 12 --pulse hamming $(BUILD)

build/main.o: main.c platform.h build/hamming_tables.h
	$(CC) -std=c99 -Wall -Wextra -pedantic -Werror -Ibuild -c $< -o $@

build/driver: build/example_modem.v build/main.o platform.cpp platform.h
	rm -f $@
	verilator --cc --exe --build -j 2 -Wall -MAKEFLAGS "OPT_FAST=-O0" --Mdir build/obj -o ../driver \
		$< "$(CURDIR)/platform.cpp" "$(CURDIR)/build/main.o"

.PHONY: run
