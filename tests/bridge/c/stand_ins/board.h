/* The board that the manual's example imagines. */
#include "volistep.h"

void begin_step(void *context, volistep_side side);
void begin_walk(void *context, volistep_speed speed);
void finish_step(void *context);
void take_safe_posture(void *context);
uint32_t read_milliseconds(void *context);
const char *random_id(void);
bool uart_read(uint8_t *byte);
void uart_write(const uint8_t *bytes, size_t n_bytes);
bool movement_has_ended(void);
bool stop_is_pressed(void);
void feed_watchdog(void);
