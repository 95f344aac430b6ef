/* A text instrument as its configuration describes it, and what the codec remembers of it. */
#ifndef CODECS_TEXT_INSTRUMENT_H
#define CODECS_TEXT_INSTRUMENT_H

#include "codecs/common/coding.h"
#include "codecs/common/declared.h"
#include "codecs/text/pattern.h"

/* The longest `send_end`, `reply_end` or `checksum_separator`. */
enum { MAX_MARK = 16, FRAME_MAX_LENGTH = PATTERN_MAX_LINE + 2 * MAX_MARK + 8 };

struct frame {
    char bytes[FRAME_MAX_LENGTH];
    size_t length;
};

/* The checksum that closes every line of a declaration whose patterns hold no {checksum}. */
struct line_checksum {
    struct checksum checksum;
    size_t skip;           /* Leading characters that it does not cover. */
    const char *separator; /* Not covered either. */
};

struct error_reply {
    const struct pattern *expect;
    const char *meaning; /* May be NULL. */
    bool is_busy;
};

struct step {
    struct pattern *send, *expect;  /* Either may be NULL. */
    unsigned send_baud, reply_baud; /* 0: the device's. */
};

/* An `ask`, a `write` or an entry of `startup`. */
struct conversation {
    struct step *steps;
    size_t count;
    const struct error_reply *lone_error; /* The last time that this came, nothing followed it. */
};

/* How one `expect` has fared in the reading at hand. */
struct outcome {
    size_t matched_at;    /* The number of the latest line that matched, from 1; or 0. */
    bool explained;       /* The log has said why it did not match, since the device came online. */
    struct frame closest; /* Of the lines that did not match. */
    size_t progress;      /* How far that one got. */
};

/* All that is read with one `ask`, or all that comes unasked. */
struct query {
    struct conversation ask; /* Has no steps if the lines come unasked. */
    const struct pattern **patterns;
    struct outcome *outcomes; /* One for each pattern. */
    size_t pattern_count;
    size_t line_count; /* Of the reading at hand. */
    int group;         /* The id of its first point. */
};

/* A point's value as the latest reading had it on the wire. */
struct sample {
    bool present;
    struct coded coded; /* Of a TOKEN_NUMBER. */
    int word;           /* Of a TOKEN_ONE_OF: the index into `words`. */
    char *text;         /* Of the others; it has room for a line. */
};

/* One declared point. Its id is its index. A "field" is a part of a pattern, such as {value}. */
struct point_spec {
    np_point point;
    enum token_kind kind;
    struct format format, exponent_format; /* In its reply; if it has none, in its `write`. */
    bool has_exponent;
    struct coding coding; /* Of a TOKEN_NUMBER. */
    bool shares_word;     /* Writing it needs the other bits, or the power of ten, as they are. */
    const char *const *words; /* Of a TOKEN_ONE_OF, ending with NULL, */
    const int *word_states;   /* and the state for which each stands. Its first is written. */
    const char *characters;   /* What a written text may hold beside letters and digits. */
    size_t length;            /* And how long it may be. */

    struct pattern *own_expect;   /* As its entry gives it. */
    const struct pattern *expect; /* The one that holds its value, which may be another point's, */
    struct conversation ask;      /* and the `ask` beside that. */
    struct query *query;          /* NULL if the point is not read. */
    struct sample sample;

    struct conversation write;
    struct conversation *state_writes; /* For each state, steps that replace `write`, or none. */
    const struct pattern *write_expect;
    int write_timeout_ms;
};

struct startup_command {
    struct conversation
        conversation; /* One step. The named fields of its reply are the identity. */
    bool is_optional;
};

struct instrument {
    const char *send_end;
    const char *reply_end; /* NULL: CR, LF or both. Empty: silence, or a full pattern. */
    struct checksum checksum;
    bool places_checksum; /* A pattern holds {checksum}. */
    bool has_binary_reply;
    struct line_checksum send_checksum, reply_checksum;
    const struct pattern *telegram_start, *telegram_end; /* NULL if readings are no telegrams. */
    char decimal_mark;
    unsigned gap_us;
    int write_pause_ms;
    bool stream;
    struct declared_device declared;

    struct point_spec *specs;
    size_t spec_count;
    struct query *queries;
    size_t query_count;
    const struct query *unasked; /* Or NULL. */
    struct startup_command *startup;
    size_t startup_count;
    struct error_reply *errors;
    size_t error_count;

    bool sends_other_lines;  /* Lines that are no reply have been seen between a request and its
                                reply. */
    size_t next_alive_check; /* The query with which to find out next whether the instrument is
                                there. */
};

static inline bool has_no_reply_end(const struct instrument *self) {
    return self->reply_end && !*self->reply_end;
}

#endif
