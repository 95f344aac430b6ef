#include "agent/system/log.h"

#include "agent/system/clock.h"
#include "core/base/text.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_MESSAGE = 768, MAX_LINE = MAX_MESSAGE + 64, MAX_BUFFERED = 128 * 1024 };

static enum log_level threshold = LOG_LEVEL_INFO;

static struct {
    bool in_use;
    pthread_mutex_t lock;
    pthread_cond_t filled;
    struct text lines;
    uint64_t gap; /* Lines dropped after those in `lines`. */
    _Atomic uint64_t dropped;
    atomic_bool unwritten;
} buffer = {.lock = PTHREAD_MUTEX_INITIALIZER, .filled = PTHREAD_COND_INITIALIZER};

/* The variable alone proves nothing, for a desktop's terminals inherit it from their service. */
static bool goes_to_journal(void) {
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    if (!stream || fstat(STDERR_FILENO, &status) != 0) {
        return false;
    }
    char ours[48];
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

static void format_line(enum log_level level, const char *message, char line[MAX_LINE]) {
    static const char *const words[] = {"debug", "info", "warning", "error"};
    static const int syslog_priorities[] = {7, 6, 4, 3};
    if (goes_to_journal()) {
        snprintf(line, MAX_LINE, "<%d>%s: %s\n", syslog_priorities[level], words[level], message);
        return;
    }
    time_t now = (time_t)(unix_ms() / 1000);
    struct tm utc;
    char stamp[32];
    strftime(stamp, sizeof stamp, "%FT%TZ", gmtime_r(&now, &utc));
    snprintf(line, MAX_LINE, "%s %s: %s\n", stamp, words[level], message);
}

/* ---- Logging -------------------------------------------------------------------------------- */

void log_set_threshold(enum log_level least) {
    threshold = least;
}

void log_raw(const char *line) {
    if (!buffer.in_use) {
        fputs(line, stderr);
        return;
    }
    pthread_mutex_lock(&buffer.lock);
    if (buffer.lines.length < MAX_BUFFERED) {
        text_append(&buffer.lines, line);
        buffer.unwritten = true;
    } else {
        buffer.gap++;
        buffer.dropped++;
    }
    pthread_mutex_unlock(&buffer.lock);
    pthread_cond_signal(&buffer.filled);
}

void log_at(enum log_level level, const char *format, ...) {
    if (level < threshold) {
        return;
    }
    char message[MAX_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    /* Text from an instrument or a broker must not forge a line or steer the terminal. */
    for (char *c = message; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == 0x7F) {
            *c = '?';
        }
    }
    char line[MAX_LINE];
    format_line(level, message, line);
    log_raw(line);
}

/* ---- Writing the buffer --------------------------------------------------------------------- */

void log_start_buffering(void) {
    buffer.in_use = true;
}

/* Waits until there are lines. The caller frees them. */
static char *take_lines(void) {
    pthread_mutex_lock(&buffer.lock);
    while (buffer.lines.length == 0) {
        buffer.unwritten = false;
        pthread_cond_wait(&buffer.filled, &buffer.lock);
    }
    if (buffer.gap > 0) {
        char message[MAX_MESSAGE];
        char line[MAX_LINE];
        snprintf(message, sizeof message,
                 "%" PRIu64 " lines were dropped here, because the log was not read in time",
                 buffer.gap);
        format_line(LOG_LEVEL_WARNING, message, line);
        text_append(&buffer.lines, line);
        buffer.gap = 0;
    }
    char *lines = text_release(&buffer.lines);
    pthread_mutex_unlock(&buffer.lock);
    return lines;
}

/* Not through stdio, whose lock a blocked write would hold against the end of the process. */
static void write_lines(const char *lines) {
    while (*lines) {
        ssize_t count = write(STDERR_FILENO, lines, strlen(lines));
        if (count > 0) {
            lines += count;
        } else if (errno == EAGAIN || errno == EINTR) {
            poll(&(struct pollfd){STDERR_FILENO, POLLOUT, 0}, 1, -1);
        } else {
            break;
        }
    }
    for (; *lines; lines++) {
        buffer.dropped += *lines == '\n';
    }
}

void *log_write_forever(void *unused) {
    for (;;) {
        char *lines = take_lines();
        write_lines(lines);
        free(lines);
    }
    return unused;
}

void log_flush(void) {
    int64_t deadline_us = monotonic_us() + SECOND_US;
    while (buffer.unwritten && monotonic_us() < deadline_us) {
        poll(NULL, 0, 2);
    }
}

uint64_t log_dropped_lines(void) {
    return buffer.dropped;
}
