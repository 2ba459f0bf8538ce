/* The controller's side of the Volistep protocol, version 1. docs/c-receiver.md is its manual.
 *
 * C99 with no heap, clock, network or globals. Call it from one thread and never from an interrupt.
 */
#ifndef VOLISTEP_H
#define VOLISTEP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define VOLISTEP_MAX_PAYLOAD_BYTES 512
#define VOLISTEP_MAX_ID_CHARACTERS 64
#define VOLISTEP_MAX_HEARTBEAT_BYTES 256

typedef enum { VOLISTEP_LEFT, VOLISTEP_RIGHT } volistep_side;
typedef enum { VOLISTEP_LOW, VOLISTEP_MEDIUM, VOLISTEP_HIGH } volistep_speed;
typedef enum {
    VOLISTEP_FAULT,
    VOLISTEP_STANDING,
    VOLISTEP_STEPPING,
    VOLISTEP_WALKING,
    VOLISTEP_STOPPING
} volistep_state;

/* What you supply. Each function gets `context`, and must return promptly. The four that move may report. */
typedef struct {
    void (*step)(void *context, volistep_side side);   /* begin one step; report standing when it is over */
    void (*walk)(void *context, volistep_speed speed); /* walk until told otherwise; again on a new speed */
    void (*stop)(void *context);                       /* finish the step, if any; report standing */
    void (*halt)(void *context);                       /* safe posture now; report standing or a fault */
    /* Publish a heartbeat, or drop it if that would mean waiting. `payload` lasts only for the call. */
    void (*send)(void *context, const char *payload, size_t n_bytes);
    /* Milliseconds that never go back, except to wrap at 2^32. */
    uint32_t (*now_ms)(void *context);
    void *context;
    /* Not to report standing this long after a step, stop or halt is a fault. 0 means 5000. */
    uint32_t standing_timeout_ms;
} volistep_hooks;

/* Its members are private. While all zero, it reads as a fault and does nothing. */
typedef struct {
    volistep_hooks hooks;
    const char *refused;
    uint32_t ack, lease_from_ms, lease_ms, barrier_ms, acted_ms, beat_ms;
    uint8_t state, speed;
    bool is_ready, has_barrier, owes_heartbeat;
    char boot[VOLISTEP_MAX_ID_CHARACTERS + 1], session[VOLISTEP_MAX_ID_CHARACTERS + 1];
} volistep_receiver;

/* Start out standing. `boot` must differ at each start: 1 to 64 characters from space to ~, without " or \.
 * Both arguments are copied. If a function is missing or `boot` is unfit, returns false and stays inert. */
bool volistep_init(volistep_receiver *receiver, const volistep_hooks *hooks, const char *boot);

/* Ends the lease and sends the heartbeat. Call it at least every 10 ms, whatever the network is doing. */
void volistep_poll(volistep_receiver *receiver);

/* Take one whole message from the `command` topic, with MQTT's retain flag. It need not end in a zero. */
void volistep_receive(volistep_receiver *receiver, const void *payload, size_t n_bytes, bool is_retained);

/* The step, stop or halt is complete. During a walk this leads to `stop`, and you report again. */
void volistep_report_standing(volistep_receiver *receiver);
/* The controller's own stop, such as a button. */
void volistep_request_stop(volistep_receiver *receiver);
/* Halt, and refuse all motion until the fault is cleared. */
void volistep_report_fault(volistep_receiver *receiver);
/* The fault is mended and the device stands. */
void volistep_clear_fault(volistep_receiver *receiver);

volistep_state volistep_get_state(const volistep_receiver *receiver);

/* Lines on a serial port, as `volistep bridge` speaks them: newline, payload, '*', CRC-32 in hex, newline. */

#define VOLISTEP_LINE_OVERHEAD_BYTES 11
#define VOLISTEP_MAX_HEARTBEAT_LINE_BYTES (VOLISTEP_MAX_HEARTBEAT_BYTES + VOLISTEP_LINE_OVERHEAD_BYTES)

/* Start it all zero. */
typedef struct {
    uint16_t n_bytes;
    uint8_t bytes[VOLISTEP_MAX_PAYLOAD_BYTES + VOLISTEP_LINE_OVERHEAD_BYTES];
} volistep_line_reader;

/* Take one byte. If it ends a sound line, returns the length of the payload now in `bytes`; otherwise 0. */
size_t volistep_read_line(volistep_line_reader *reader, uint8_t byte);

/* Frame a payload. Returns the line's length, or 0 if it is over `capacity`. No zero is added. */
size_t volistep_write_line(uint8_t *line, size_t capacity, const void *payload, size_t n_bytes);

#ifdef __cplusplus
}
#endif

#endif
