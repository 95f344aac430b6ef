#include "agent/config/faults.h"

#include "core/base/utf8.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_KEPT = 500, MAX_TEXT_LENGTH = 1000 };

struct finding {
    struct place place;
    enum severity severity;
    size_t sequence;
    const char *text;
};

/* A fault in a profile is found once for each device that uses it. */
static bool is_known(const struct faults *faults, struct place place, const char *text) {
    for (size_t i = 0; i < faults->kept; i++) {
        const struct finding *other = &faults->findings[i];
        if (other->place.line == place.line && other->place.file == place.file &&
            strcmp(other->text, text) == 0) {
            return true;
        }
    }
    return false;
}

/* Quoted values must not break the line, nor steer a terminal. */
static void make_one_line(char *text) {
    for (char *at = text; *at; at++) {
        if ((unsigned char)*at < ' ' || *at == '\x7f') {
            *at = '?';
        }
    }
}

void faults_vadd(struct faults *faults, enum severity severity, struct place place,
                 const char *format, va_list arguments) {
    if (faults->counts[severity] == MAX_KEPT) {
        faults->left_out[severity] = true;
        return;
    }
    struct text whole = {0};
    text_vprintf(&whole, format, arguments);
    char *text = xstrndup(text_string(&whole), MAX_TEXT_LENGTH);
    make_one_line(text);
    if (!is_known(faults, place, text)) {
        faults->findings = xrealloc(faults->findings, faults->kept + 1, sizeof *faults->findings);
        faults->findings[faults->kept] =
            (struct finding){place, severity, faults->kept, arena_strdup(&faults->texts, text)};
        faults->kept++;
        faults->counts[severity]++;
    }
    free(text);
    text_free(&whole);
}

void fault_at(struct faults *faults, struct place place, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    faults_vadd(faults, SEVERITY_FAULT, place, format, arguments);
    va_end(arguments);
}

void warning_at(struct faults *faults, struct place place, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    faults_vadd(faults, SEVERITY_WARNING, place, format, arguments);
    va_end(arguments);
}

bool faults_any(const struct faults *faults) {
    return faults->counts[SEVERITY_FAULT] > 0;
}

bool faults_overflow(const struct faults *faults) {
    return faults->left_out[SEVERITY_FAULT];
}

static int by_place(const void *left, const void *right) {
    const struct finding *a = left;
    const struct finding *b = right;
    if (a->place.file != b->place.file) {
        return strcmp(a->place.file, b->place.file);
    }
    if (a->place.line != b->place.line) {
        return a->place.line < b->place.line ? -1 : 1;
    }
    return a->sequence < b->sequence ? -1 : 1;
}

static void append_finding(struct text *messages, const struct finding *finding) {
    utf8_append(messages, finding->place.file);
    if (finding->place.line > 0) {
        text_printf(messages, ":%u", finding->place.line);
    }
    text_append(messages, finding->severity == SEVERITY_WARNING ? ": warning: " : ": ");
    utf8_append(messages, finding->text);
    text_append(messages, "\n");
}

void faults_flush(struct faults *faults, struct text *messages) {
    if (faults->kept > 0) {
        qsort(faults->findings, faults->kept, sizeof *faults->findings, by_place);
    }
    for (size_t i = 0; i < faults->kept; i++) {
        append_finding(messages, &faults->findings[i]);
    }
    if (faults->left_out[SEVERITY_FAULT]) {
        text_printf(messages, "only the first %d faults are shown\n", MAX_KEPT);
    }
    if (faults->left_out[SEVERITY_WARNING]) {
        text_printf(messages, "only the first %d warnings are shown\n", MAX_KEPT);
    }
    faults_discard(faults);
}

void faults_discard(struct faults *faults) {
    free(faults->findings);
    arena_free(&faults->texts);
    *faults = (struct faults){0};
}
