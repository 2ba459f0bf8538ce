/* Private: reads a `command` payload (rule 6). volistep_bridge/_command.py must agree on every input. */
#ifndef VOLISTEP_COMMAND_H
#define VOLISTEP_COMMAND_H

#include "volistep.h"

/* What can happen to a receiver. A payload that is to be ignored is NOTHING. */
typedef enum { NOTHING, STEP, WALK, RENEW, STOP, HALT, LAPSE, STOOD, FAULT, CLEAR } volistep_event;

typedef char volistep_id[VOLISTEP_MAX_ID_CHARACTERS + 1];

typedef struct {
    uint32_t seq, tick_ms, lease_ms;
    uint8_t side, speed;
    bool has_tick;
    volistep_id session, boot; /* empty if absent */
} volistep_command;

volistep_event volistep_parse_command(volistep_command *command, const uint8_t *payload, size_t n_bytes);

/* Printable ASCII that JSON need not escape, so that an id can be echoed as it is. */
static inline bool is_id_character(uint32_t code)
{
    return code >= ' ' && code <= '~' && code != '"' && code != '\\';
}

/* -1 if it is no hex digit. */
static inline int hex_value(int byte)
{
    const int lower = byte | 0x20;
    if (byte >= '0' && byte <= '9') return byte - '0';
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

#endif
