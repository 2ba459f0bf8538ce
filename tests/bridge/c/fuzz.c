/* A libFuzzer target. The input is one payload, a serial stream, and a script of pieces split at 0xFE. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "volistep.h"

static uint32_t clock_ms, commanded_ms;
static bool is_walking, is_receiving;

static void step(void *context, volistep_side side)
{
    (void)context;
    assert(is_receiving && !is_walking && side <= VOLISTEP_RIGHT);
}

static void walk(void *context, volistep_speed speed)
{
    (void)context;
    assert(is_receiving && speed <= VOLISTEP_HIGH);
    is_walking = true;
}

static void rest(void *context)
{
    (void)context;
    is_walking = false;
}

static void check_heartbeat(void *context, const char *payload, size_t n_bytes)
{
    uint8_t line[VOLISTEP_MAX_HEARTBEAT_LINE_BYTES];
    (void)context;
    assert(strlen(payload) == n_bytes && volistep_write_line(line, sizeof line, payload, n_bytes) > 0);
}

static uint32_t now_ms(void *context)
{
    (void)context;
    return clock_ms;
}

/* From a block of exactly its size, so that reading one byte too far is caught. */
static void deliver(volistep_receiver *receiver, const uint8_t *bytes, size_t n_bytes)
{
    uint8_t *copy = malloc(n_bytes);
    memcpy(copy, bytes, n_bytes);
    commanded_ms = clock_ms;
    is_receiving = true;
    volistep_receive(receiver, copy, n_bytes, false);
    is_receiving = false;
    free(copy);
}

/* A piece of one byte is a wait and a local event. */
static void play(volistep_receiver *receiver, const uint8_t *piece, size_t n_bytes)
{
    static void (*const EVENTS[])(volistep_receiver *) = {
        volistep_poll,         volistep_report_standing, volistep_request_stop,
        volistep_report_fault, volistep_clear_fault,
    };
    if (n_bytes == 1) {
        clock_ms += (uint32_t)(*piece / 8) * 40;
        EVENTS[*piece % 8 % 5](receiver);
    } else {
        deliver(receiver, piece, n_bytes);
    }
    assert(is_walking == (volistep_get_state(receiver) == VOLISTEP_WALKING));
    assert(!is_walking || clock_ms - commanded_ms < 1000);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const volistep_hooks HOOKS = {step, walk, rest, rest, check_heartbeat, now_ms, NULL, 0};
    volistep_receiver receiver;
    volistep_line_reader reader = {0, {0}};
    size_t start = 0;
    clock_ms = 1000;
    is_walking = false;
    if (!volistep_init(&receiver, &HOOKS, "b")) abort();
    for (size_t at = 0; at < size; at++) {
        const size_t n_bytes = volistep_read_line(&reader, data[at]);
        if (n_bytes > 0) play(&receiver, reader.bytes, n_bytes);
        if (data[at] == 0xFE) {
            play(&receiver, data + start, at - start);
            start = at + 1;
        }
    }
    play(&receiver, data + start, size - start);
    if (start > 0) play(&receiver, data, size);
    return 0;
}
