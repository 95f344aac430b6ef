/* One configured device and its codec's state. */
#ifndef AGENT_INSTRUMENT_INSTRUMENT_H
#define AGENT_INSTRUMENT_INSTRUMENT_H

#include "agent/instrument/settings.h"
#include "agent/wire/exchange.h"
#include "core/model/schema.h"

struct instrument {
    np_device device; /* First, so that the host functions can find the rest. */
    const np_codec *codec;
    struct device_settings settings;
    struct arena arena;    /* Holds the settings' strings and lists, and the codec's memory. */
    struct schema *schema; /* Until the instrument answers, it has the points of all models. */
    struct peer peer;
    struct call *call; /* The call into the codec that is under way. */
};

/* Its settings start as the defaults of the agent and the codec. */
struct instrument *instrument_new(const np_codec *codec);
void instrument_free(struct instrument *instrument); /* Takes NULL. */

/* Once the settings are filled in: lets the codec read its options. NULL means none. */
void instrument_configure(struct instrument *instrument, np_options *options);
/* Once no setting changes any more: tells the wire how to reach the instrument. */
void instrument_prepare_peer(struct instrument *instrument);
/* Builds the schema. False, with the reason in `error`, if the declaration is wrong. */
bool instrument_declare(struct instrument *instrument, struct text *error);

/* A new schema from the codec's present state, or NULL with the reason in `error`. */
struct schema *instrument_build_schema(struct instrument *instrument,
                                       const struct identity_entry *identity, size_t count,
                                       struct text *error);

#endif
