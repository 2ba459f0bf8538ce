/* Rules 1 to 5 and the heartbeat. volistep_bridge/_core.py must act the same.
 *
 * Each entry point settles the new state first, and only then calls a hook, at most one that moves. So a hook
 * may call back in. Ticks are only subtracted, modulo 2^32, so the clock may wrap.
 */
#include <string.h>

#include "volistep_command.h"

#define MAX_LEASE_MS 1000u
#define MAX_TICK_AGE_MS 500u
#define HEARTBEAT_INTERVAL_MS 100u
#define STANDING_TIMEOUT_MS 5000u

/* Reported as stopping. It differs in that a halt has been ordered. */
#define HALTING (VOLISTEP_STOPPING + 1)

typedef struct {
    uint8_t state, event, next_state, action;
} transition;

/* Motion that is not listed is refused. Any other event that is not listed changes no state. */
static const transition TRANSITIONS[] = {
    {VOLISTEP_STANDING, STEP, VOLISTEP_STEPPING, STEP},
    {VOLISTEP_STANDING, WALK, VOLISTEP_WALKING, WALK},
    {VOLISTEP_STANDING, FAULT, VOLISTEP_FAULT, HALT},
    {VOLISTEP_STEPPING, STOOD, VOLISTEP_STANDING, NOTHING},
    {VOLISTEP_STEPPING, STOP, VOLISTEP_STOPPING, STOP},
    {VOLISTEP_STEPPING, HALT, HALTING, HALT},
    {VOLISTEP_STEPPING, FAULT, VOLISTEP_FAULT, HALT},
    {VOLISTEP_WALKING, RENEW, VOLISTEP_WALKING, WALK},
    {VOLISTEP_WALKING, LAPSE, VOLISTEP_STOPPING, STOP},
    {VOLISTEP_WALKING, STOOD, VOLISTEP_STOPPING, STOP}, /* if mistaken, it would walk on with no lease */
    {VOLISTEP_WALKING, STOP, VOLISTEP_STOPPING, STOP},
    {VOLISTEP_WALKING, HALT, HALTING, HALT},
    {VOLISTEP_WALKING, FAULT, VOLISTEP_FAULT, HALT},
    {VOLISTEP_STOPPING, STOOD, VOLISTEP_STANDING, NOTHING},
    {VOLISTEP_STOPPING, HALT, HALTING, HALT},
    {VOLISTEP_STOPPING, FAULT, VOLISTEP_FAULT, HALT},
    {HALTING, STOOD, VOLISTEP_STANDING, NOTHING},
    {HALTING, FAULT, VOLISTEP_FAULT, HALT},
    {VOLISTEP_FAULT, HALT, VOLISTEP_FAULT, HALT}, /* the first attempt may be what failed */
    {VOLISTEP_FAULT, CLEAR, VOLISTEP_STANDING, NOTHING},
};

static const transition *find_transition(const volistep_receiver *r, volistep_event event)
{
    for (size_t row = 0; row < sizeof TRANSITIONS / sizeof TRANSITIONS[0]; row++) {
        if (TRANSITIONS[row].state == r->state && TRANSITIONS[row].event == event) return &TRANSITIONS[row];
    }
    return NULL;
}

/* Returns what the hardware must now do. */
static volistep_event apply(volistep_receiver *r, volistep_event event, uint32_t now_ms)
{
    const transition *row = find_transition(r, event);
    const volistep_event action = row == NULL ? NOTHING : (volistep_event)row->action;
    /* Clearing counts as a stop, so that nothing sent during a fault takes effect after it. */
    const bool clears = row != NULL && event == CLEAR;
    if (event == STOP || event == HALT || clears || (action != NOTHING && action != WALK)) {
        r->has_barrier = true;
        r->barrier_ms = now_ms;
    }
    if (action != NOTHING) r->acted_ms = now_ms;
    if (row != NULL) {
        r->state = row->next_state;
        r->owes_heartbeat = true;
    }
    return action;
}

static volistep_event let_time_pass(volistep_receiver *r, uint32_t now_ms)
{
    /* Rule 4 now refuses all that the barrier would, and after a wrap it would look recent again. */
    if (now_ms - r->barrier_ms > MAX_TICK_AGE_MS) r->has_barrier = false;
    if (r->state == VOLISTEP_WALKING) {
        return now_ms - r->lease_from_ms >= r->lease_ms ? apply(r, LAPSE, now_ms) : NOTHING;
    }
    const bool is_overdue = now_ms - r->acted_ms > r->hooks.standing_timeout_ms;
    return is_overdue && r->state != VOLISTEP_STANDING ? apply(r, FAULT, now_ms) : NOTHING;
}

static const char *why_refuse(const volistep_receiver *r, volistep_event event,
                              const volistep_command *command, uint32_t now_ms)
{
    const uint32_t age_ms = now_ms - command->tick_ms;
    const bool is_own_session = strcmp(command->session, r->session) == 0;
    if (strcmp(command->boot, r->boot) != 0) return "wrong boot";
    if (!command->has_tick) return "no tick";
    if (age_ms > UINT32_MAX / 2) return "future tick";
    if (age_ms > MAX_TICK_AGE_MS) return "stale tick";
    if (is_own_session && command->seq <= r->ack) return "old seq";
    if (find_transition(r, event) == NULL) return event == RENEW ? "not walking" : "not standing";
    if (event == RENEW && !is_own_session) return "other session";
    if (r->has_barrier && age_ms >= now_ms - r->barrier_ms) return "overtaken";
    if (event == STEP) return NULL;
    if (command->lease_ms > MAX_LEASE_MS) return "lease too long";
    return age_ms >= command->lease_ms ? "lease over" : NULL;
}

static volistep_event obey(volistep_receiver *r, volistep_event event, const volistep_command *command,
                           uint32_t now_ms)
{
    r->owes_heartbeat = true;
    r->refused = event == STOP || event == HALT ? NULL : why_refuse(r, event, command, now_ms);
    if (r->refused != NULL) return NOTHING;
    if (command->session[0] != '\0') {
        if (command->seq > r->ack || strcmp(command->session, r->session) != 0) r->ack = command->seq;
        memcpy(r->session, command->session, sizeof r->session);
    }
    const volistep_event action = apply(r, event, now_ms);
    if (action != WALK) return action;
    const bool is_news = event == WALK || command->speed != r->speed;
    r->speed = command->speed;
    r->lease_from_ms = command->tick_ms;
    r->lease_ms = command->lease_ms;
    return is_news ? WALK : NOTHING;
}

static char *put_text(char *end, const char *before, const char *text)
{
    while (*before != '\0') *end++ = *before++;
    while (*text != '\0') *end++ = *text++;
    return end;
}

static char *put_integer(char *end, const char *before, uint32_t value)
{
    char digits[11];
    char *first = &digits[10];
    *first = '\0';
    do {
        *--first = (char)('0' + value % 10);
        value /= 10;
    } while (value != 0);
    return put_text(end, before, first);
}

static void send_heartbeat(const volistep_receiver *r, uint32_t now_ms)
{
    static const char *const STATES[] = {"fault", "standing", "stepping", "walking", "stopping"};
    char payload[VOLISTEP_MAX_HEARTBEAT_BYTES];
    char *end = put_text(payload, "{\"boot\":\"", r->boot);
    end = put_integer(end, "\",\"tick_ms\":", now_ms);
    end = put_text(end, ",\"state\":\"", STATES[volistep_get_state(r)]);
    *end++ = '"';
    if (r->session[0] != '\0') {
        end = put_text(end, ",\"session\":\"", r->session);
        end = put_integer(end, "\",\"ack\":", r->ack);
    }
    if (r->refused != NULL) {
        end = put_text(end, ",\"refused\":\"", r->refused);
        *end++ = '"';
    }
    *end++ = '}';
    *end = '\0';
    r->hooks.send(r->hooks.context, payload, (size_t)(end - payload));
}

static void beat_if_due(volistep_receiver *r)
{
    const uint32_t now_ms = r->hooks.now_ms(r->hooks.context);
    const uint32_t since_ms = now_ms - r->beat_ms;
    if (since_ms < HEARTBEAT_INTERVAL_MS && !r->owes_heartbeat) return;
    r->beat_ms = now_ms - since_ms % HEARTBEAT_INTERVAL_MS; /* a late beat does not delay the next */
    r->owes_heartbeat = false;
    send_heartbeat(r, now_ms);
}

/* `command` is NULL for the controller's own events. */
static void handle(volistep_receiver *r, volistep_event event, const volistep_command *command)
{
    if (!r->is_ready) return;
    void *const context = r->hooks.context;
    const uint32_t now_ms = r->hooks.now_ms(context);
    const volistep_event overdue = let_time_pass(r, now_ms);
    /* Such a report predates the stop or halt that has just fallen due, and cannot be its answer. */
    if (overdue != NOTHING && (event == STOOD || event == CLEAR)) event = NOTHING;
    volistep_event action = command == NULL ? apply(r, event, now_ms) : obey(r, event, command, now_ms);
    if (action == NOTHING) action = overdue;

    if (action == STEP) r->hooks.step(context, (volistep_side)command->side);
    if (action == WALK) r->hooks.walk(context, (volistep_speed)r->speed);
    if (action == STOP) r->hooks.stop(context);
    if (action == HALT) r->hooks.halt(context);
    beat_if_due(r);
}

bool volistep_init(volistep_receiver *receiver, const volistep_hooks *hooks, const char *boot)
{
    size_t length = 0;
    memset(receiver, 0, sizeof *receiver);
    if (!hooks || !boot) return false;
    if (!hooks->step || !hooks->walk || !hooks->stop || !hooks->halt) return false;
    if (!hooks->send || !hooks->now_ms) return false;
    while (is_id_character((uint8_t)boot[length])) length++;
    if (boot[length] != '\0' || length == 0 || length > VOLISTEP_MAX_ID_CHARACTERS) return false;
    memcpy(receiver->boot, boot, length);
    receiver->hooks = *hooks;
    if (hooks->standing_timeout_ms == 0) receiver->hooks.standing_timeout_ms = STANDING_TIMEOUT_MS;
    receiver->state = VOLISTEP_STANDING;
    receiver->is_ready = receiver->owes_heartbeat = true;
    return true;
}

void volistep_poll(volistep_receiver *receiver)
{
    handle(receiver, NOTHING, NULL);
}

void volistep_receive(volistep_receiver *receiver, const void *payload, size_t n_bytes, bool is_retained)
{
    volistep_command command;
    const volistep_event event = is_retained ? NOTHING : volistep_parse_command(&command, payload, n_bytes);
    handle(receiver, event, event == NOTHING ? NULL : &command);
}

void volistep_report_standing(volistep_receiver *receiver)
{
    handle(receiver, STOOD, NULL);
}

void volistep_request_stop(volistep_receiver *receiver)
{
    handle(receiver, STOP, NULL);
}

void volistep_report_fault(volistep_receiver *receiver)
{
    handle(receiver, FAULT, NULL);
}

void volistep_clear_fault(volistep_receiver *receiver)
{
    handle(receiver, CLEAR, NULL);
}

volistep_state volistep_get_state(const volistep_receiver *receiver)
{
    return receiver->state == HALTING ? VOLISTEP_STOPPING : (volistep_state)receiver->state;
}
