/* The device keys of a text instrument. */
#include "codecs/text/configure.h"

#include "codecs/text/configure_patterns.h"
#include "codecs/text/configure_points.h"

#include <math.h>
#include <string.h>

enum { DEFAULT_WRITE_PAUSE_MS = 100, LINE_BREAK_US = 20000 };

static const char skipping_fields[] = "{address}, {*}, {#} or {?}";

/* ---- The line ------------------------------------------------------------------------------- */

static void read_mark(np_options *options, const char *key, const char **mark) {
    const char *text = NULL;
    if (!options->text(options, key, &text)) {
        return;
    }
    if (strlen(text) > MAX_MARK) {
        options->complain(options, key, "`%s` has at most %d characters", key, MAX_MARK);
    } else {
        *mark = text;
    }
}

static void read_line(np_options *options, struct instrument *self) {
    self->send_end = "\r\n";
    read_mark(options, "send_end", &self->send_end);
    read_mark(options, "reply_end", &self->reply_end);

    int kind = NO_CHECKSUM;
    int format = UPPER_HEX;
    options->choice(options, "checksum", checksum_kinds, &kind);
    options->choice(options, "checksum_format", checksum_formats, &format);
    self->checksum = (struct checksum){(enum checksum_kind)kind, (enum checksum_format)format};

    int comma = 0;
    options->choice(options, "decimal_mark", (const char *const[]){".", ",", NULL}, &comma);
    self->decimal_mark = comma ? ',' : '.';

    double write_pause_s = DEFAULT_WRITE_PAUSE_MS / 1e3;
    options->number(options, "write_pause", 0, 10, &write_pause_s);
    self->write_pause_ms = (int)lround(write_pause_s * 1e3);
    options->boolean(options, "stream", &self->stream);
}

/* Unless the patterns place the checksum, it closes every line. */
static void read_line_checksum(np_options *options, struct instrument *self) {
    static const char *const keys[] = {"checksum_in", "checksum_skip", "checksum_separator"};
    static const char *const places[] = {"both", "requests", "replies", NULL};
    enum { BOTH, REQUESTS, REPLIES };
    for (size_t i = 0; self->places_checksum && i < NP_COUNT(keys); i++) {
        if (options->has(options, keys[i])) {
            options->complain(options, keys[i],
                              "`%s` cannot be used beside {checksum}: use {from} and {to}",
                              keys[i]);
        }
    }
    if (self->places_checksum) {
        return;
    }
    int place = BOTH;
    int64_t skip = 0;
    const char *separator = "";
    options->choice(options, "checksum_in", places, &place);
    options->integer(options, "checksum_skip", 0, PATTERN_MAX_WIDTH, &skip);
    read_mark(options, "checksum_separator", &separator);
    struct line_checksum closing = {self->checksum, (size_t)skip, separator};
    self->send_checksum = place == REPLIES ? (struct line_checksum){0} : closing;
    self->reply_checksum = place == REQUESTS ? (struct line_checksum){0} : closing;
    if (self->reply_checksum.checksum.kind != NO_CHECKSUM &&
        (self->has_binary_reply || checksum_is_raw(self->checksum))) {
        options->complain(options, "checksum",
                          "a raw checksum, or one of a binary reply, needs its place: write "
                          "{checksum} in each pattern that has one");
    }
}

/* ---- Telegrams ------------------------------------------------------------------------------ */

static struct pattern *read_telegram_mark(np_device *device, np_options *telegram, const char *key,
                                          enum pattern_use use) {
    if (!telegram->has(telegram, key)) {
        telegram->complain(telegram, NULL, "`telegram` needs `%s`", key);
    }
    struct pattern *mark = configure_pattern(device, telegram, key, use);
    configure_check_fields(telegram, key, mark, skipping_fields);
    if (!mark) {
        return NULL;
    }
    if (pattern_opening(mark).length == 0 || !pattern_is_closed(mark)) {
        telegram->complain(telegram, key,
                           "`%s` must begin with text, and close with text or a field with a width",
                           key);
    }
    mark->is_frame = mark->starts_anywhere = mark->ends_itself = true;
    return mark;
}

static void read_telegram(np_device *device, np_options *options) {
    struct instrument *self = device->state;
    np_options *telegram = options->child(options, "telegram");
    if (!telegram) {
        return;
    }
    self->telegram_start = read_telegram_mark(device, telegram, "start", FOR_TELEGRAM_START);
    self->telegram_end = read_telegram_mark(device, telegram, "end", FOR_MATCHING);
    if (self->telegram_end && self->telegram_end->covered_from > 0) {
        telegram->complain(telegram, "end", "{from} belongs in the telegram's `start`");
    }
}

/* ---- Lists ---------------------------------------------------------------------------------- */

static void bind_identity(np_options *item, struct pattern *expect) {
    static const char *const keys[] = {"manufacturer", "model", "serial_number", "firmware"};
    for (size_t i = 0; expect && i < expect->count; i++) {
        for (size_t key = 0; key < NP_COUNT(keys); key++) {
            if (token_is_named(&expect->tokens[i], keys[key])) {
                expect->tokens[i].kind = TOKEN_ANY;
            }
        }
    }
    configure_check_fields(item, "expect", expect,
                           "{manufacturer}, {model}, {serial_number} or {firmware}");
}

static void read_startup(np_device *device, np_options *options) {
    struct instrument *self = device->state;
    np_options *list = configure_list(options, "startup", &self->startup_count);
    self->startup =
        device->host->allocate(device, (self->startup_count + 1) * sizeof *self->startup);
    for (size_t i = 0; i < self->startup_count; i++) {
        np_options *item = list->item(list, i);
        struct step *step = device->host->allocate(device, sizeof *step);
        configure_step(device, item, NULL, step);
        configure_check_fields(item, NULL, step->send, "{address}");
        bind_identity(item, step->expect);
        self->startup[i].conversation = (struct conversation){.steps = step, .count = 1};
        if (item->has(item, "optional")) {
            item->boolean(item, "optional", &self->startup[i].is_optional);
        }
    }
}

static void read_error(np_device *device, np_options *item, struct error_reply *error) {
    bool is_group =
        item->has(item, "expect") || item->has(item, "meaning") || item->has(item, "busy");
    const char *key = is_group ? "expect" : NULL;
    error->expect = configure_pattern(device, item, key, FOR_MATCHING);
    configure_check_fields(item, key, error->expect, skipping_fields);
    if (!is_group) {
        return;
    }
    if (!item->has(item, key)) {
        item->complain(item, NULL, "this entry needs `expect`");
    }
    item->text(item, "meaning", &error->meaning);
    item->boolean(item, "busy", &error->is_busy);
}

static void read_errors(np_device *device, np_options *options) {
    struct instrument *self = device->state;
    np_options *list = configure_list(options, "errors", &self->error_count);
    self->errors = device->host->allocate(device, (self->error_count + 1) * sizeof *self->errors);
    for (size_t i = 0; i < self->error_count; i++) {
        read_error(device, list->item(list, i), &self->errors[i]);
    }
}

/* ---- The whole ------------------------------------------------------------------------------ */

static void check_listening(np_options *options, const struct instrument *self) {
    const struct query *unasked = self->unasked;
    if (self->stream && !unasked) {
        options->complain(options, "stream", "`stream` needs a point with `expect` and no `ask`");
    }
    bool needs_pauses = false;
    for (size_t i = 0; unasked && has_no_reply_end(self) && i < unasked->pattern_count; i++) {
        needs_pauses |= !unasked->patterns[i]->ends_itself;
    }
    if (needs_pauses && !self->telegram_start) {
        options->complain(options, "reply_end",
                          "lines that come unasked need a `reply_end`, unless they are frames "
                          "that end when their pattern is full");
    }
}

static np_point *find_point(np_device *device, const char *name) {
    struct point_spec *spec = spec_named(device->state, slice_of(name));
    return spec ? &spec->point : NULL;
}

void configure_instrument(np_device *device, np_options *options) {
    struct instrument *self = device->state;
    read_line(options, self);
    read_telegram(device, options);
    read_startup(device, options);
    read_errors(device, options);
    configure_points(device, options);
    declared_read_device(device, options, find_point, &self->declared);
    read_line_checksum(options, self);
    check_listening(options, self);
    /* A request must not cut a line in two, or its tail could pass for the reply. */
    self->gap_us = 2 * device->character_us + (self->unasked ? LINE_BREAK_US : 0);
}
