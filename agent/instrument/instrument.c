#include "agent/instrument/instrument.h"

#include "agent/instrument/call.h"
#include "agent/instrument/declaration.h"
#include "agent/instrument/no_options.h"
#include "agent/system/clock.h"

#include <stdlib.h>

enum { FALLBACK_TIMEOUT_MS = 1000 };

struct instrument *instrument_new(const np_codec *codec) {
    struct instrument *instrument = xcalloc(1, sizeof *instrument);
    instrument->codec = codec;
    instrument->device.host = &call_host;
    instrument->device.state = xcalloc(1, codec->state_size);
    instrument->settings = (struct device_settings){
        .name = codec->name,
        .line = {.baud = codec->baud, .rtscts = codec->rtscts},
        .address = codec->address.max > 0 ? codec->address.fallback : NP_NO_ADDRESS,
        .interval_us = 5 * SECOND_US,
        .settings_interval_us = 60 * SECOND_US,
        .timeout_us =
            (codec->timeout_ms ? codec->timeout_ms : FALLBACK_TIMEOUT_MS) * MILLISECOND_US,
        .command_expiry_us = 10 * SECOND_US,
        .write_gap_us = codec->write_gap_ms * MILLISECOND_US,
        .settle_us = 3 * SECOND_US,
        .keep_connection = true,
        .max_silence_us = 300 * SECOND_US,
    };
    line_parse_framing(&instrument->settings.line, codec->framing ? codec->framing : "8N1");
    return instrument;
}

void instrument_free(struct instrument *instrument) {
    if (instrument) {
        schema_release(instrument->schema);
        arena_free(&instrument->arena);
        free(instrument->device.state);
        free(instrument);
    }
}

void instrument_configure(struct instrument *instrument, np_options *options) {
    const struct device_settings *settings = &instrument->settings;
    instrument->device.address = settings->address;
    instrument->device.baud = settings->line.baud;
    instrument->device.character_us = line_character_us(&settings->line);
    instrument->device.over_tcp = settings->port && port_kind_of(settings->port) == PORT_TCP;

    if (instrument->codec->configure) {
        np_options none = no_options;
        struct call call;
        call_begin(&call, instrument, NULL);
        instrument->codec->configure(&instrument->device, options ? options : &none);
        call_end(&call, instrument);
    }
}

void instrument_prepare_peer(struct instrument *instrument) {
    const struct device_settings *settings = &instrument->settings;
    struct peer *peer = &instrument->peer;
    peer->name = settings->name;
    peer->line = &settings->line;
    peer->timeout_us = settings->timeout_us;
    peer->gap_us = settings->gap_us;
    peer->connect_delay_us = settings->connect_delay_us;
    peer->keep_connection = settings->keep_connection;
    peer->echo = settings->echo;
    peer->addressed = instrument->codec->addressed_replies && !instrument->device.unaddressed;
}

/* A key that the schema has already keeps its text. */
static void add_identity(struct schema *schema, const struct identity_entry *entries,
                         size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!schema_identity(schema, entries[i].key)) {
            schema->identity =
                xrealloc(schema->identity, schema->identity_count + 1, sizeof *entries);
            schema->identity[schema->identity_count++] = (struct identity_entry){
                arena_strdup(&schema->strings, entries[i].key),
                arena_strdup(&schema->strings, entries[i].text),
            };
        }
    }
}

struct schema *instrument_build_schema(struct instrument *instrument,
                                       const struct identity_entry *identity, size_t count,
                                       struct text *error) {
    struct schema *schema = schema_new();
    add_identity(schema, identity, count);
    struct call *outer = instrument->call;
    struct call call;
    call_begin(&call, instrument, NULL);
    call.declared = schema;
    instrument->codec->declare(&instrument->device);
    add_identity(schema, call.identity, call.identity_count);
    call_end(&call, instrument);
    instrument->call = outer;
    if (!declaration_finish(schema, instrument->codec, &instrument->settings, error)) {
        schema_release(schema);
        return NULL;
    }
    if (instrument->schema) {
        schema_share_points(schema, instrument->schema);
    }
    return schema;
}

bool instrument_declare(struct instrument *instrument, struct text *error) {
    struct schema *schema = instrument_build_schema(instrument, NULL, 0, error);
    schema_release(instrument->schema);
    instrument->schema = schema;
    return schema != NULL;
}
