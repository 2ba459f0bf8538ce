/* A controller for Linux or macOS that stands in for a board on a serial port. It prints where yours moves.
 * docs/serial-bridge.md says how to build and run it.
 */
#define _XOPEN_SOURCE 700
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "volistep.h"

typedef struct {
    int port;
    bool owes_report;
    uint32_t began_ms, duration_ms;
} orthosis;

static uint32_t now_ms(void *context)
{
    struct timespec now;
    (void)context;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000u + (uint32_t)(now.tv_nsec / 1000000);
}

/* A duration of 0 is a movement that does not end by itself. */
static void move(orthosis *self, const char *what, uint32_t duration_ms)
{
    puts(what);
    fflush(stdout);
    self->owes_report = duration_ms > 0;
    self->began_ms = now_ms(self);
    self->duration_ms = duration_ms;
}

static void step(void *self, volistep_side side)
{
    move(self, side == VOLISTEP_LEFT ? "step left" : "step right", 600);
}

static void walk(void *self, volistep_speed speed)
{
    static const char *const LINES[] = {"walk low", "walk medium", "walk high"};
    move(self, LINES[speed], 0);
}

static void stop(void *self)
{
    move(self, "stop", 150);
}

static void halt(void *self)
{
    move(self, "halt", 50);
}

static void send_line(void *context, const char *payload, size_t n_bytes)
{
    const orthosis *self = context;
    uint8_t line[VOLISTEP_MAX_HEARTBEAT_LINE_BYTES];
    const size_t length = volistep_write_line(line, sizeof line, payload, n_bytes);
    const ssize_t n_written = write(self->port, line, length);
    (void)n_written; /* if nobody is reading, the heartbeat is lost, as it should be */
}

/* A pseudo-terminal, with a symbolic link to its other end. Returns -1 on failure. */
static int make_port(const char *link)
{
    struct termios mode;
    struct stat old;
    const int port = posix_openpt(O_RDWR | O_NOCTTY);
    if (port < 0 || grantpt(port) != 0 || unlockpt(port) != 0) return -1;
    const int other_end = open(ptsname(port), O_RDWR | O_NOCTTY); /* kept open, so a bridge may come and go */
    if (other_end < 0 || tcgetattr(other_end, &mode) != 0) return -1;
    mode.c_iflag = mode.c_oflag = mode.c_lflag = 0;
    if (tcsetattr(other_end, TCSANOW, &mode) != 0 || fcntl(port, F_SETFL, O_NONBLOCK) != 0) return -1;
    if (lstat(link, &old) == 0 && S_ISLNK(old.st_mode)) unlink(link);
    return symlink(ptsname(port), link) == 0 ? port : -1;
}

static bool draw_boot(char boot[9])
{
    uint32_t bits;
    FILE *source = fopen("/dev/urandom", "rb");
    if (source == NULL) return false;
    const bool has_bits = fread(&bits, sizeof bits, 1, source) == 1;
    fclose(source);
    return has_bits && snprintf(boot, 9, "%08lx", (unsigned long)bits) == 8;
}

int main(int argc, char **argv)
{
    static orthosis self;
    static volistep_receiver receiver;
    static volistep_line_reader reader;
    const volistep_hooks hooks = {
        .step = step, .walk = walk, .stop = stop, .halt = halt,
        .send = send_line, .now_ms = now_ms, .context = &self,
    };
    char boot[9];

    if (argc != 2) {
        fprintf(stderr, "usage: %s LINK, where LINK is the name to give the serial port\n", argv[0]);
        return 2;
    }
    if ((self.port = make_port(argv[1])) < 0 || !draw_boot(boot) || !volistep_init(&receiver, &hooks, boot)) {
        perror(argv[1]);
        return 1;
    }
    for (;;) {
        struct pollfd waiting = {self.port, POLLIN, 0};
        uint8_t bytes[256];
        const ssize_t n_read = poll(&waiting, 1, 10) > 0 ? read(self.port, bytes, sizeof bytes) : 0;
        for (ssize_t at = 0; at < n_read; at++) {
            const size_t n_bytes = volistep_read_line(&reader, bytes[at]);
            if (n_bytes > 0) volistep_receive(&receiver, reader.bytes, n_bytes, false);
        }
        if (self.owes_report && now_ms(&self) - self.began_ms >= self.duration_ms) {
            self.owes_report = false;
            volistep_report_standing(&receiver);
        }
        volistep_poll(&receiver);
    }
}
