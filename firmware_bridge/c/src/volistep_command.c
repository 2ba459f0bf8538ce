/* One pass over the payload, without recursion: deep nesting costs a bit a level, not a stack frame. */
#include "volistep_command.h"

#include <string.h>

#define END (-1)
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define BIT(member) (1u << (member))

enum { CMD, SESSION, SEQ, BOOT, TICK_MS, SIDE, SPEED, LEASE_MS, RENEWS, UNKNOWN };

#define IDENTITY (BIT(SESSION) | BIT(SEQ))
#define MOTION_MEMBERS (BIT(CMD) | IDENTITY | BIT(BOOT) | BIT(TICK_MS))
#define STEP_MEMBERS (MOTION_MEMBERS | BIT(SIDE))
#define WALK_MEMBERS (MOTION_MEMBERS | BIT(SPEED) | BIT(LEASE_MS) | BIT(RENEWS))
#define OPTIONAL_MEMBERS (BIT(BOOT) | BIT(TICK_MS) | BIT(RENEWS))

static const char *const MEMBERS[] = {"cmd",  "session", "seq",      "boot", "tick_ms",
                                      "side", "speed",   "lease_ms", "renew"};
static const char *const COMMANDS[] = {"step", "walk", "stop", "halt"};
static const uint8_t EVENTS[] = {STEP, WALK, STOP, HALT, NOTHING};
static const char *const SIDES[] = {"left", "right"};
static const char *const SPEEDS[] = {"low", "medium", "high"};

typedef struct {
    const uint8_t *bytes;
    size_t n_bytes, at;
    /* The latest value, in whichever of these forms it has. */
    volistep_id id;
    uint32_t integer;
    bool is_integer, is_true, is_false;
    /* A bit for each member that came, each that came twice or ill formed, and each command named. */
    unsigned seen, spoilt, named;
    bool renews;
} parser;

static int peek(const parser *p)
{
    return p->at < p->n_bytes ? p->bytes[p->at] : END;
}

static int next(parser *p)
{
    return p->at < p->n_bytes ? p->bytes[p->at++] : END;
}

static bool take(parser *p, int byte)
{
    if (peek(p) != byte) return false;
    p->at++;
    return true;
}

static void skip_space(parser *p)
{
    while (take(p, ' ') || take(p, '\t') || take(p, '\n') || take(p, '\r')) {
    }
}

static bool take_token(parser *p, int byte)
{
    skip_space(p);
    return take(p, byte);
}

static bool take_word(parser *p, const char *word)
{
    while (*word != '\0') {
        if (!take(p, *word++)) return false;
    }
    return true;
}

static bool read_escape(parser *p, uint32_t *code)
{
    const int letter = next(p);
    *code = letter == '/' ? '/' : 0; /* no id holds any of the others, so which it is does not matter */
    if (letter != 'u') return letter > 0 && strchr("\"\\/bfnrt", letter) != NULL;
    for (int n_digits = 0; n_digits < 4; n_digits++) {
        const int digit = hex_value(next(p));
        if (digit < 0) return false;
        *code = *code << 4 | (uint32_t)digit;
    }
    return true;
}

/* From after the opening quote. Every string that we use is an id, so any other is kept as an empty one. */
static bool read_string(parser *p)
{
    size_t length = 0;
    bool is_id = true;
    while (!take(p, '"')) {
        const int byte = next(p);
        uint32_t code = (uint32_t)byte;
        if (byte < ' ' || (byte == '\\' && !read_escape(p, &code))) return false;
        if (is_id_character(code) && length < VOLISTEP_MAX_ID_CHARACTERS) {
            p->id[length++] = (char)code;
        } else {
            is_id = false;
        }
    }
    p->id[is_id ? length : 0] = '\0';
    return true;
}

static bool read_digits(parser *p)
{
    const size_t start = p->at;
    while (peek(p) >= '0' && peek(p) <= '9') {
        const uint32_t digit = (uint32_t)(next(p) - '0');
        if (p->integer > UINT32_MAX / 10 || p->integer * 10 > UINT32_MAX - digit) p->is_integer = false;
        p->integer = p->integer * 10 + digit;
    }
    return p->at > start;
}

static bool read_number(parser *p)
{
    p->integer = 0;
    p->is_integer = !take(p, '-');
    if (!take(p, '0') && !read_digits(p)) return false;
    if (take(p, '.')) {
        p->is_integer = false;
        if (!read_digits(p)) return false;
    }
    if (take(p, 'e') || take(p, 'E')) {
        p->is_integer = false;
        if (!take(p, '+')) (void)take(p, '-');
        return read_digits(p);
    }
    return true;
}

static bool read_scalar(parser *p)
{
    if (take(p, '"')) return read_string(p);
    if (take(p, 't')) return p->is_true = take_word(p, "rue");
    if (take(p, 'f')) return p->is_false = take_word(p, "alse");
    if (take(p, 'n')) return take_word(p, "ull");
    return read_number(p);
}

/* `n_words` if it is none of them. */
static uint8_t find(const char *id, const char *const *words, size_t n_words)
{
    uint8_t index = 0;
    while (index < n_words && strcmp(id, words[index]) != 0) index++;
    return index;
}

/* Returns whether the latest value is well formed for this member. */
static bool store(parser *p, volistep_command *command, unsigned member)
{
    switch (member) {
    case CMD:
        p->named |= BIT(EVENTS[find(p->id, COMMANDS, COUNT(COMMANDS))]);
        return (p->named & BIT(NOTHING)) == 0;
    case SESSION:
    case BOOT:
        memcpy(member == BOOT ? command->boot : command->session, p->id, sizeof p->id);
        return p->id[0] != '\0';
    case SEQ:
        command->seq = p->integer;
        return p->is_integer;
    case TICK_MS:
        command->tick_ms = p->integer;
        return command->has_tick = p->is_integer;
    case LEASE_MS:
        command->lease_ms = p->integer;
        return p->is_integer;
    case SIDE:
        command->side = find(p->id, SIDES, COUNT(SIDES));
        return command->side < COUNT(SIDES);
    case SPEED:
        command->speed = find(p->id, SPEEDS, COUNT(SPEEDS));
        return command->speed < COUNT(SPEEDS);
    case RENEWS:
        p->renews = p->is_true;
        return p->is_true || p->is_false;
    default:
        return true;
    }
}

/* A bit for each bracket that is open: set for an object, clear for an array. */
typedef struct {
    uint8_t bits[VOLISTEP_MAX_PAYLOAD_BYTES / 8];
    size_t depth;
} nesting;

static void open_bracket(nesting *open, bool is_object)
{
    uint8_t *byte = &open->bits[open->depth / 8];
    const unsigned bit = BIT(open->depth % 8);
    *byte = (uint8_t)(is_object ? *byte | bit : *byte & ~bit);
    open->depth++;
}

static bool is_in_object(const nesting *open)
{
    return (open->bits[(open->depth - 1) / 8] & BIT((open->depth - 1) % 8)) != 0;
}

/* One member or element: a whole scalar, or as far as the bracket that opens a nested value. */
static bool read_item(parser *p, volistep_command *command, nesting *open)
{
    unsigned member = UNKNOWN;
    if (is_in_object(open)) {
        if (!take_token(p, '"') || !read_string(p) || !take_token(p, ':')) return false;
        if (open->depth == 1) member = find(p->id, MEMBERS, COUNT(MEMBERS));
    }
    p->id[0] = '\0';
    p->is_integer = p->is_true = p->is_false = false;
    skip_space(p);
    if (peek(p) == '{' || peek(p) == '[') {
        open_bracket(open, next(p) == '{');
    } else if (!read_scalar(p)) {
        return false;
    }
    if (!store(p, command, member) || (p->seen & BIT(member)) != 0) p->spoilt |= BIT(member);
    p->seen |= BIT(member);
    return true;
}

static bool read_object(parser *p, volistep_command *command)
{
    nesting open = {{0}, 0};
    bool is_first = true;
    if (!take_token(p, '{')) return false;
    open_bracket(&open, true);
    while (open.depth > 0) {
        const size_t depth = open.depth;
        if (take_token(p, is_in_object(&open) ? '}' : ']')) {
            open.depth--;
        } else if (!(is_first || take(p, ',')) || !read_item(p, command, &open)) {
            return false;
        }
        is_first = open.depth > depth;
    }
    skip_space(p);
    return peek(p) == END;
}

static bool is_utf8(parser *p)
{
    static const uint32_t SMALLEST[] = {0, 0x80, 0x800, 0x10000};
    p->at = 0;
    for (int lead = next(p); lead != END; lead = next(p)) {
        if (lead < 0x80) continue;
        if (lead < 0xC0 || lead > 0xF4) return false;
        const int n_more = 1 + (lead >= 0xE0) + (lead >= 0xF0);
        uint32_t code = (uint32_t)(lead & (0x3F >> n_more));
        for (int index = 0; index < n_more; index++) {
            const int byte = next(p);
            if (byte < 0x80 || byte > 0xBF) return false;
            code = code << 6 | (uint32_t)(byte & 0x3F);
        }
        if (code < SMALLEST[n_more] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return false;
    }
    return true;
}

static bool has_sound(const parser *p, unsigned members)
{
    return ((p->spoilt | ~(p->seen | OPTIONAL_MEMBERS)) & members) == 0;
}

volistep_event volistep_parse_command(volistep_command *command, const uint8_t *payload, size_t n_bytes)
{
    parser p;
    memset(&p, 0, sizeof p);
    memset(command, 0, sizeof *command);
    p.bytes = payload;
    p.n_bytes = n_bytes;
    if (n_bytes > VOLISTEP_MAX_PAYLOAD_BYTES || !read_object(&p, command)) return NOTHING;
    if ((p.named & (BIT(STOP) | BIT(HALT))) != 0) {
        if (!has_sound(&p, IDENTITY)) command->session[0] = '\0';
        return (p.named & BIT(HALT)) != 0 ? HALT : STOP;
    }
    const bool is_step = (p.named & BIT(STEP)) != 0;
    if (!has_sound(&p, is_step ? STEP_MEMBERS : WALK_MEMBERS) || !is_utf8(&p)) return NOTHING;
    return is_step ? STEP : p.renews ? RENEW : WALK;
}
