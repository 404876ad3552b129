/* Loads a link and measures its bit errors with the modem's own tester, as firmware would. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "hamming_tables.h"
#include "platform.h"

enum { FRAMES = 4, INSERTED_ERRORS = 3, PATIENCE = 1000000 };

static void require(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "failed: %s\n", what);
        exit(EXIT_FAILURE);
    }
}

int main(void)
{
    const metamux_bus_t bus = {platform_read, platform_write, platform_open()};
    long polls = 0;

    require(metamux_load(&bus, &hamming_link) == METAMUX_LOADED, "loading the link");

    metamux_write(&bus, METAMUX_SOURCE_ON, 1);
    metamux_write(&bus, METAMUX_CHECKER_ON, 1);
    metamux_write(&bus, METAMUX_LOOPBACK, 1);
    metamux_write(&bus, METAMUX_RESTART, METAMUX_PART_TRANSMITTER | METAMUX_PART_RECEIVER);
    metamux_write(&bus, METAMUX_INSERT_ERRORS, INSERTED_ERRORS);
    require(!platform_irq(bus.context), "no interrupt before a frame");
    metamux_write(&bus, METAMUX_SEND_FRAMES, FRAMES);
    while (metamux_read(&bus, METAMUX_BUSY))
        require(++polls < PATIENCE, "the end of the burst");

    require(platform_irq(bus.context), "an interrupt after a frame");
    metamux_write(&bus, METAMUX_CAPTURE, 1);
    require(!platform_irq(bus.context), "no interrupt after a capture");

    uint64_t frames = metamux_read64(&bus, METAMUX_FRAMES_CHECKED);
    uint64_t bits = metamux_read64(&bus, METAMUX_BITS);
    uint64_t errors = metamux_read64(&bus, METAMUX_BIT_ERRORS);
    printf("%" PRIu64 " frames, %" PRIu64 " bits, %" PRIu64 " errors\n", frames, bits, errors);
    require(frames == FRAMES && errors == INSERTED_ERRORS, "every frame, and the inserted errors");
    return EXIT_SUCCESS;
}
