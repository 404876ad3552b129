// Clocks any design and moves payloads between its streams and NumPy's buffers.
// loop.py declares the same structures.
#include <stdint.h>
#include <string.h>

#include "model.h"

struct Stream {
    uint8_t* valid;
    uint8_t* ready;
    void* payload;
    uint64_t* buffer;
    int64_t payload_bytes, row_words;
    int64_t is_input;
    int64_t position;  // rows moved so far
    int64_t length;    // rows to give, or that there is room for
    int64_t goal;      // the loop may end once position gets here
    double pause_share;
    int64_t paused, spell_left;
    int64_t offering;  // valid is up, and must stay up until the transfer
};

struct Flag {
    uint8_t* port;
    int64_t high_cycles;
};

struct Loop {
    void* model;
    uint8_t** clocks;
    Stream* streams;
    Flag* flags;
    int64_t clock_count, stream_count, flag_count;
    uint64_t random;
};

static uint64_t splitmix64(uint64_t& state) {
    uint64_t z = state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

// Pauses come in spells of 1 to 128 cycles: short ones hit handshakes, long ones fill pipelines.
static bool pauses(Stream& stream, uint64_t& random) {
    if (stream.pause_share <= 0 || stream.pause_share >= 1) return stream.pause_share >= 1;
    if (stream.spell_left-- == 0) {
        const uint64_t draw = splitmix64(random);
        stream.spell_left = draw >> 3 & ((1 << (draw & 7)) - 1);
        stream.paused = (draw >> 32) * 0x1p-32 < stream.pause_share;
    }
    return stream.paused;
}

static uint64_t* row(Stream& stream) { return stream.buffer + stream.position * stream.row_words; }

static void drive(Stream& stream, uint64_t& random) {
    const bool active = !pauses(stream, random) && stream.position < stream.length;
    if (!stream.is_input) {
        *stream.ready = active;
    } else if (active && !stream.offering) {
        memcpy(stream.payload, row(stream), stream.payload_bytes);
        *stream.valid = stream.offering = 1;
    }
}

static void transfer(Stream& stream) {
    if (!*stream.valid || !*stream.ready) return;
    if (!stream.is_input) memcpy(row(stream), stream.payload, stream.payload_bytes);
    stream.offering = 0;
    stream.position++;
}

static void half_cycle(Loop& loop, uint8_t level) {
    for (int i = 0; i < loop.clock_count; i++) *loop.clocks[i] = level;
    model_advance(loop.model);
}

// Returns the cycles run: `limit`, or fewer if it is to stop at the goals and they are met.
extern "C" int64_t loop_run(Loop& loop, int64_t limit, bool stop_at_goals) {
    Stream* const end = loop.streams + loop.stream_count;
    for (int64_t cycle = 0; cycle < limit; cycle++) {
        bool goals_met = stop_at_goals;
        for (Stream* stream = loop.streams; stream != end; stream++)
            goals_met &= stream->position >= stream->goal;
        if (goals_met) return cycle;

        for (Stream* stream = loop.streams; stream != end; stream++) drive(*stream, loop.random);
        half_cycle(loop, 0);
        for (Stream* stream = loop.streams; stream != end; stream++) transfer(*stream);
        for (int i = 0; i < loop.flag_count; i++) loop.flags[i].high_cycles += *loop.flags[i].port;
        half_cycle(loop, 1);
        for (Stream* stream = loop.streams; stream != end; stream++)
            if (stream->is_input) *stream->valid = stream->offering;
    }
    return limit;
}
