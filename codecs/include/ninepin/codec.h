/* The interface between Ninepin and a codec: one wire protocol, built as a shared object.
 *
 * A codec is straight-line blocking code. The agent calls it from one thread at a time:
 *
 *     configure ─ declare ─┬─ identify ─ declare ─┬─ read(group)      one short step of a poll
 *                          │                      ├─ write(point)     one indivisible conversation
 *                          │                      ├─ read_document    one short step of a download
 *                          └──── went offline ────┘
 *
 * The agent owns ports, timing, retries, validation, read-back and publishing. A codec keeps all
 * that it remembers in `device->state`. docs/writing-a-codec.md walks through a complete one.
 */
#ifndef NINEPIN_CODEC_H
#define NINEPIN_CODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

/* The agent also loads codecs that were built for an earlier version. So a struct or an enum only
 * ever grows at its end, and a new member's zero means what held before. */
#define NP_ABI_VERSION 2

#define NP_PRINTF(text, first) __attribute__((format(printf, text, first)))
#define NP_COUNT(array) (sizeof(array) / sizeof((array)[0]))

typedef enum np_status {
    NP_OK,
    NP_TIMEOUT,    /* Nothing came back. */
    NP_BAD_REPLY,  /* Something came back that cannot be trusted. */
    NP_REFUSED,    /* The instrument understood, and said no. */
    NP_INVALID,    /* The request is wrong; nothing was changed. */
    NP_ABORTED,    /* The port is gone or the agent is stopping: return at once. */
    NP_MORE,       /* From read_document: call again. */
    NP_IDLE,       /* From read: an instrument that talks unasked has said nothing new. */
    NP_UNCHANGED,  /* From write: a fresh read showed the value to be there already. */
    NP_DIFFERS,    /* From write: a document was written, but read back different. */
    NP_BUSY,       /* The instrument did nothing, and wants to be asked again. Since ABI 2. */
    NP_INCOMPLETE, /* From write: a later step failed, which a read cannot show. Since ABI 2. */
} np_status;

/* No sound answer came: the instrument may or may not have heard the request. */
static inline bool np_is_unanswered(np_status status) {
    return status == NP_TIMEOUT || status == NP_BAD_REPLY;
}

/* Returns from the calling function unless `call` gives NP_OK. */
#define NP_TRY(call)                                                                               \
    do {                                                                                           \
        np_status np_try_status = (call);                                                          \
        if (np_try_status != NP_OK) {                                                              \
            return np_try_status;                                                                  \
        }                                                                                          \
    } while (0)

/* ---- Points --------------------------------------------------------------------------------- */

typedef enum np_type {
    NP_NUMBER,
    NP_BOOLEAN,
    NP_CHOICE,   /* One of `options`. */
    NP_TEXT,     /* UTF-8; stray bytes are taken as Latin-1. */
    NP_ACTION,   /* Has no value, and is never repeated. */
    NP_DOCUMENT, /* A JSON object, read on request. */
    NP_EVENT,    /* `options` lists the event types. */
} np_type;

enum np_point_flags {
    /* Access. */
    NP_READ = 1U << 0U,
    NP_WRITE = 1U << 1U,
    NP_GUARDED = 1U << 2U,    /* Written only if the configuration's `allow` names it. */
    NP_LOCAL_ONLY = 1U << 3U, /* Written only by `ninepin write`, never over MQTT. */

    /* How often it changes. Neither flag: a measurement, read at each `interval`. */
    NP_SETTING = 1U << 4U, /* Read at each `settings_interval` and after a write. */
    NP_FIXED = 1U << 5U,   /* Read on connect. */

    /* How it is written. */
    NP_STORED = 1U << 6U,     /* Wears non-volatile memory: `write_gap` applies. A stop may pass
                               * its writes, so it must not be able to start the machine. */
    NP_RUN_SWITCH = 1U << 7U, /* Starts and stops the machine: always sent; a stop never waits. */
    NP_NO_ACK = 1U << 8U,     /* The instrument does not answer a write. */

    /* An event that the instrument gives only once. Its group is read by `ninepin run` alone, and
     * again for as long as it yields events, each time after the last one is safely stored. */
    NP_CONSUMED = 1U << 9U,

    /* How it is shown. Without NP_MAIN a control is a setting, and the rest is diagnostic. */
    NP_MAIN = 1U << 10U,
    NP_RARE = 1U << 11U,         /* Hidden until the user asks for it. */
    NP_COUNTER = 1U << 12U,      /* A total that only rises, until it is reset. */
    NP_ANY_DECIMALS = 1U << 13U, /* Readings have as many as come: `decimals` is no guide. */

    /* Since ABI 2. */
    NP_ALWAYS_WRITE = 1U << 14U,   /* Lapses unless it is rewritten: never `unchanged`. */
    NP_ALWAYS_MOVES = 1U << 15U,   /* A clock or an uptime: its change is no reason to publish. */
    NP_NOT_A_QUANTITY = 1U << 16U, /* A number that names something: chosen, not stepped through. */
    NP_OFF_AT_MAX = 1U << 17U,     /* A number whose `max` switches its function off. */
};

typedef struct np_point {
    int id;            /* The codec's own key, unique within the device. */
    const char *name;  /* [a-z][a-z0-9_]* */
    const char *label; /* Plain language, for people. */
    np_type type;
    unsigned flags;
    int group; /* The argument of the `read` call that emits it. Groups are polled in the order in
                * which their first points are declared. */

    const char *unit;
    const char *device_class; /* Home Assistant's word; "temperature_delta" for an offset. */
    int decimals;             /* Written numbers come with exactly this many; at most 9. */
    double min, max;          /* Required of a writable number. If a read-only one has min < max, a
                               * reading outside them is null (since ABI 2). */
    double step;              /* 0: one unit of the last decimal. */
    double origin;            /* Written numbers are origin + n * step. */
    const char *limited_by;   /* Another point, whose configured limits bind this one too. */

    const char *const *options; /* Lower-case words, ending with NULL. */

    /* Since ABI 2. */
    const char *const *option_labels; /* For people: one for each option, then NULL. May be NULL. */
    const char *icon;                 /* A Material Design name, such as "mdi:fan"; may be NULL. */
    double deadband;      /* With publish = "change", a change up to this is not published. */
    double read_step;     /* What a reply can resolve, if that is coarser than `step`; else 0. */
    unsigned interval_ms; /* Its own pace, which a write to another point does not hasten; or 0. */
} np_point;

/* Points that together make a thermostat. Members name points; all but two may be NULL. */
typedef struct np_thermostat {
    const char *name;  /* Unique among the device's points and thermostats. */
    const char *label; /* NULL if the thermostat is the device itself. */
    bool can_cool;
    const char *temperature; /* Required. */
    const char *setpoint;    /* Required. */
    const char *power;       /* Boolean. */
    const char *heating;     /* Boolean: heat is being delivered now. */
    const char *preset;      /* Choice. */
    const char *humidity;
    const char *humidity_setpoint;
} np_thermostat;

/* ---- Values --------------------------------------------------------------------------------- */

/* An exact number: {244, 1} is 24.4. */
typedef struct np_decimal {
    int64_t units;
    int decimals; /* 0 to 18 */
} np_decimal;

typedef enum np_value_kind {
    NP_IS_NULL,
    NP_IS_NUMBER,
    NP_IS_NUMERAL, /* A number too large for np_decimal, as JSON in `text`. Emitted only. */
    NP_IS_BOOLEAN,
    NP_IS_CHOICE,
    NP_IS_TEXT, /* Also a document, as JSON. */
} np_value_kind;

typedef struct np_value {
    np_value_kind kind;
    union {
        np_decimal number;
        bool on;
        int choice; /* Index into the point's options. */
        const char *text;
    };
} np_value;

/* ---- Exchanges ------------------------------------------------------------------------------ */

typedef enum np_verdict {
    NP_MATCH_MORE,    /* These bytes may become the reply. */
    NP_MATCH_SKIP,    /* The first `length` bytes are noise, or somebody else's. */
    NP_MATCH_CORRUPT, /* As SKIP, but they look like a damaged reply. */
    NP_MATCH_REPLY,   /* The first `length` bytes are the reply. */
    NP_MATCH_REQUEST, /* As SKIP, but they are another master's request. Since ABI 2. */
} np_verdict;

typedef struct np_match {
    np_verdict verdict;
    size_t length;
} np_match;

/* Judges the start of what has arrived (at least one byte). It must be pure: it sees the same bytes
 * again as more arrive. The stricter it is, the more faults of the line are survived. */
typedef np_match np_matcher(const uint8_t *bytes, size_t length, const void *context);

#define NP_MAX_REPLY 2048
#define NP_NO_WAIT (-1)

typedef struct np_exchange {
    /* Sent once the line has been quiet for `gap_us`; older input is discarded. Without a request
     * the exchange only listens, and goes on where the last one left off; a first frame that may
     * have lost its beginning (the port was just opened, or the buffer ran over) is skipped. */
    const void *request;
    size_t request_length;
    unsigned gap_us;

    np_matcher *match; /* NULL if no reply is due. */
    const void *context;
    uint8_t *reply;
    size_t reply_capacity; /* At most NP_MAX_REPLY. */
    size_t reply_length;   /* Set on NP_OK. */

    bool query;     /* Changes nothing: a write that fails after queries alone was not sent. */
    bool mirrored;  /* The true reply may begin with the request's own bytes. */
    int timeout_ms; /* 0: the device's. NP_NO_WAIT: only what has arrived already. */
    int silence_ms; /* For replies with no end mark: this much quiet ends an undecided one. */
    int linger_ms;  /* For replies with no sender: a second one within this time voids both. */

    unsigned baud; /* For a protocol that changes speed midway; 0: the device's. Since ABI 2. */
} np_exchange;

/* ---- Configuration -------------------------------------------------------------------------- */

/* One group of the configuration. A getter returns true and sets `value` if the key is present and
 * right; otherwise `value` keeps its default. Wrong values, and keys that were never asked for, are
 * reported to the user with file and line, and the device does not start. */
typedef struct np_options np_options;
struct np_options {
    bool (*has)(np_options *options, const char *key);
    bool (*boolean)(np_options *options, const char *key, bool *value);
    bool (*integer)(np_options *options, const char *key, int64_t min, int64_t max, int64_t *value);
    bool (*number)(np_options *options, const char *key, double min, double max, double *value);
    /* The text lives as long as the device. */
    bool (*text)(np_options *options, const char *key, const char **value);
    bool (*choice)(np_options *options, const char *key, const char *const *words, int *index);

    /* A nested group or list, or NULL. A lone value counts as a list of one. */
    np_options *(*child)(np_options *options, const char *key);
    /* A list's length and items. The key NULL reads an item that is a plain value. */
    size_t (*count)(np_options *list);
    np_options *(*item)(np_options *list, size_t index);

    /* Reports a fault at `key`, or at the group if that is NULL or absent. */
    void (*complain)(np_options *options, const char *key, const char *format, ...) NP_PRINTF(3, 4);
};

typedef struct np_option_help {
    const char *name;
    const char *fallback; /* The default, as it would be typed; NULL if there is none. */
    const char *meaning;
} np_option_help;

/* ---- What the agent offers ------------------------------------------------------------------ */

#define NP_NO_ADDRESS (-1)

typedef enum np_log_level { NP_LOG_DEBUG, NP_LOG_INFO, NP_LOG_WARNING } np_log_level;

/* What the configuration's `limits` allow of a point. A side that they leave open is infinite. */
typedef struct np_limits {
    double min, max;
} np_limits;

typedef struct np_host np_host;

typedef struct np_device {
    const np_host *host;
    void *state; /* `state_size` bytes, zeroed before `configure`. */
    int address; /* Or NP_NO_ADDRESS. */
    unsigned baud;
    unsigned character_us; /* One character's time on the wire. */
    bool over_tcp;         /* The port is a raw TCP connection. */
    bool unaddressed; /* `configure` may set it to withdraw `addressed_replies`. Since ABI 2. */
} np_device;

/* Pointers passed to the host are read or copied during the call. */
struct np_host {
    np_status (*exchange)(np_device *device, np_exchange *exchange);
    np_status (*pause)(np_device *device, unsigned milliseconds);
    /* Records why the current call fails, as a clause for people, and returns `status`. */
    np_status (*fail)(np_device *device, np_status status, const char *format, ...) NP_PRINTF(3, 4);
    void (*log)(np_device *device, np_log_level level, const char *format, ...) NP_PRINTF(3, 4);
    /* Zeroed memory that lives as long as the device; never NULL. For `configure`. */
    void *(*allocate)(np_device *device, size_t size);

    /* For `declare`. */
    void (*declare_point)(np_device *device, const np_point *point);
    void (*declare_thermostat)(np_device *device, const np_thermostat *thermostat);
    /* Has `declare` called again after this step: a range or a zone has changed. */
    void (*redeclare)(np_device *device);

    /* For `identify` and `probe`. Known keys: manufacturer, model, serial_number, firmware. In
     * `declare` it gives what holds unless the instrument says otherwise (since ABI 2). */
    void (*identity)(np_device *device, const char *key, const char *text);
    /* For `probe`: an option that the instrument needs, its value as it would be typed. */
    void (*suggest_option)(np_device *device, const char *key, const char *value);

    /* For `read`. Values count only if it returns NP_OK, and those of the group that were not
     * emitted are null. Points of other groups may be emitted too; undeclared ids are ignored. */
    void (*emit)(np_device *device, int id, np_value value);
    /* Also for `write`. `details` is a JSON object or NULL. The event stands whatever the call
     * returns. */
    void (*emit_event)(np_device *device, int id, const char *event_type, const char *details);

    /* For `read_document`: one whole object, or many flat records, which the agent pages. */
    void (*emit_document)(np_device *device, const char *json);
    void (*emit_record)(np_device *device, const char *json);
    void (*progress)(np_device *device, size_t done, size_t total);

    /* NP_INVALID, with the reason recorded, if the configured limits of point `id` forbid `value`.
     * The agent checks what is written to a point; this is for documents and indirect writes. */
    np_status (*check_limit)(np_device *device, int id, np_decimal value);
    /* The same limits, for a write that only one side of them binds. */
    np_limits (*limits)(np_device *device, int id);

    /* Unix time in milliseconds. False while the system clock is plainly unset. */
    bool (*now)(np_device *device, int64_t *unix_ms);
    /* To and from the site's time zone. `from_local` honours tm_isdst (-1: unknown). */
    void (*to_local)(np_device *device, int64_t unix_s, struct tm *local);
    int64_t (*from_local)(np_device *device, const struct tm *local);
};

#define np_fail(device, ...) ((device)->host->fail((device), __VA_ARGS__))
#define np_log(device, ...) ((device)->host->log((device), __VA_ARGS__))

static inline np_status np_transact(np_device *device, np_exchange *exchange) {
    return device->host->exchange(device, exchange);
}

static inline void np_declare(np_device *device, const np_point *points, size_t count) {
    for (size_t i = 0; i < count; i++) {
        device->host->declare_point(device, &points[i]);
    }
}

static inline void np_emit_decimal(np_device *device, int id, np_decimal number) {
    device->host->emit(device, id, (np_value){.kind = NP_IS_NUMBER, .number = number});
}

static inline void np_emit_number(np_device *device, int id, int64_t units, int decimals) {
    np_emit_decimal(device, id, (np_decimal){units, decimals});
}

static inline void np_emit_boolean(np_device *device, int id, bool on) {
    device->host->emit(device, id, (np_value){.kind = NP_IS_BOOLEAN, .on = on});
}

static inline void np_emit_choice(np_device *device, int id, int choice) {
    device->host->emit(device, id, (np_value){.kind = NP_IS_CHOICE, .choice = choice});
}

static inline void np_emit_text(np_device *device, int id, const char *text) {
    device->host->emit(device, id, (np_value){.kind = NP_IS_TEXT, .text = text});
}

/* ---- What a codec offers -------------------------------------------------------------------- */

typedef struct np_codec {
    unsigned abi_version; /* NP_ABI_VERSION; the first member in every version. */
    const char *name;     /* The file is <name>.so */
    const char *summary;
    const np_option_help *options; /* Ends with an empty entry; may be NULL. */
    size_t state_size;

    /* Defaults of the device keys. */
    unsigned baud;       /* 0: the user must give it. */
    const char *framing; /* "8N1" */
    bool rtscts;
    struct {
        int fallback, min, max; /* max 0: the protocol has no addresses. */
    } address;
    unsigned timeout_ms;
    unsigned write_gap_ms;

    /* The matcher tells this device's replies from any other's, so that after a timeout the rest of
     * the bus need not wait for a late one. */
    bool addressed_replies;

    /* Reads the options. No I/O. Optional. */
    void (*configure)(np_device *device, np_options *options);
    /* Declares the points, from `state` alone. Before `identify` has run: all that any model may
     * have, with the widest ranges. */
    void (*declare)(np_device *device);
    /* Asks the instrument what it is, whenever it comes online. Optional. */
    np_status (*identify)(np_device *device);
    /* Reads one group, in one exchange or a few that belong together. */
    np_status (*read)(np_device *device, int group);
    /* Writes a value that the agent has validated, rounded and held against the limits. The agent
     * reads the point's group back; a document is verified here instead. Optional. */
    np_status (*write)(np_device *device, const np_point *point, np_value value);

    /* Checks a whole document, without I/O, before any of a command is written. Optional. */
    np_status (*check_document)(np_device *device, const np_point *point, const char *json);
    /* `step` counts from 0 for as long as this returns NP_MORE; polls and writes run in between.
     * A step that fails on the line is tried again with the same number.
     * `query` is a JSON object or NULL. Optional. */
    np_status (*read_document)(np_device *device, const np_point *point, const char *query,
                               unsigned step);

    /* For `ninepin scan`: NP_OK if such an instrument answers. It only reads. Optional. */
    np_status (*probe)(np_device *device);
    const unsigned *scan_bauds;       /* Likeliest first, ending with 0. */
    const char *const *scan_framings; /* Likeliest first, ending with NULL. */
} np_codec;

/* The one symbol that a codec exports. */
__attribute__((visibility("default"))) const np_codec *ninepin_codec(void);

#endif
