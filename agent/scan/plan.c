#include "agent/scan/plan.h"

#include "agent/config/library.h"
#include "agent/instrument/plugin.h"

#include <stdlib.h>
#include <string.h>

enum { OTHER_FRAMING = 100 }; /* Of unlikeliness: all speeds go before another framing. */

static void add(struct scan_plan *plan, struct candidate candidate, enum stage stage) {
    if (stage <= plan->last_stage) {
        candidate.stage = stage;
        candidate.order = plan->count;
        plan->candidates = xrealloc(plan->candidates, plan->count + 1, sizeof candidate);
        plan->candidates[plan->count++] = candidate;
    }
}

static int factory_address(const np_codec *codec) {
    return codec->address.max > 0 ? codec->address.fallback : NP_NO_ADDRESS;
}

static void add_addresses(struct scan_plan *plan, struct candidate candidate, bool factory_line) {
    const np_codec *codec = candidate.codec;
    candidate.address = factory_address(codec);
    if (factory_line) {
        /* A codec without addresses goes first: its instrument has the line to itself, and so
         * never hears the other probes. */
        struct candidate first = candidate;
        first.unlikeliness += candidate.address != NP_NO_ADDRESS;
        add(plan, first, STAGE_FACTORY);
    }
    if (!factory_line || candidate.unlikeliness == 0) {
        add(plan, candidate, factory_line ? STAGE_FACTORY_AGAIN : STAGE_SPEEDS);
    }
    /* Address 0 is a broadcast in many protocols. */
    int lowest = codec->address.min > 0 ? codec->address.min : 1;
    for (candidate.address = lowest; candidate.address <= codec->address.max; candidate.address++) {
        if (candidate.address != factory_address(codec)) {
            add(plan, candidate,
                candidate.address <= LAST_LOW_ADDRESS ? STAGE_LOW_ADDRESSES : STAGE_ALL_ADDRESSES);
        }
    }
}

static void add_framings(struct scan_plan *plan, struct candidate candidate, bool factory_speed) {
    const np_codec *codec = candidate.codec;
    const char *usual = codec->framing ? codec->framing : "8N1";
    line_parse_framing(&candidate.line, usual);
    add_addresses(plan, candidate, factory_speed);
    if (plan->fixed_line) {
        return;
    }
    for (const char *const *framing = codec->scan_framings; framing && *framing; framing++) {
        if (strcmp(*framing, usual) != 0 && line_parse_framing(&candidate.line, *framing)) {
            candidate.unlikeliness += OTHER_FRAMING;
            add_addresses(plan, candidate, false);
        }
    }
}

/* A codec with no points of its own is one whose devices the user declares. */
static bool is_generic(const np_codec *codec) {
    struct instrument *instrument = instrument_new(codec);
    struct text error = {0};
    instrument_configure(instrument, NULL);
    bool generic = !instrument_declare(instrument, &error) || !instrument->schema->point_count;
    text_free(&error);
    instrument_free(instrument);
    return generic;
}

/* Tries a profile's factory settings before the other speeds, unless they are tried sooner. */
static void add_settings(struct scan_plan *plan, const np_codec *codec,
                         const struct device_settings *settings) {
    struct candidate candidate = {.codec = codec, .generic = true, .address = settings->address};
    candidate.line = (struct line){.baud = plan->only_baud ? plan->only_baud : settings->line.baud,
                                   .data_bits = settings->line.data_bits,
                                   .parity = settings->line.parity,
                                   .stop_bits = settings->line.stop_bits};
    for (size_t i = 0; i < plan->count; i++) {
        struct candidate *known = &plan->candidates[i];
        if (known->codec == codec && known->address == candidate.address &&
            known->stage <= STAGE_SPEEDS &&
            (plan->fixed_line || line_equal(&known->line, &candidate.line))) {
            known->unlikeliness = known->stage == STAGE_SPEEDS ? 0 : known->unlikeliness;
            return;
        }
    }
    add(plan, candidate, STAGE_SPEEDS);
}

static void add_profiles(struct scan_plan *plan, const np_codec *codec) {
    struct library library = {0};
    struct text ignored = {0};
    library_load(&library);
    for (const struct library_entry *entry = library.entries;
         entry < library.entries + library.count; entry++) {
        struct config *config = strcmp(entry->codec, codec->name) == 0
                                    ? library_configure(entry->name, "/dev/null", "", &ignored)
                                    : NULL;
        if (config && config->devices[0]->settings.address != 0) {
            add_settings(plan, codec, &config->devices[0]->settings);
        }
        config_free(config);
    }
    text_free(&ignored);
    library_free(&library);
}

static void add_codec(struct scan_plan *plan, const np_codec *codec) {
    struct candidate candidate = {.codec = codec, .generic = is_generic(codec)};
    candidate.line.baud = plan->only_baud ? plan->only_baud : codec->baud;
    if (candidate.line.baud) {
        add_framings(plan, candidate, true);
        candidate.unlikeliness++;
    }
    for (const unsigned *baud = codec->scan_bauds; !plan->only_baud && baud && *baud; baud++) {
        if (*baud != codec->baud && !(plan->fixed_line && candidate.unlikeliness > 0)) {
            candidate.line.baud = *baud;
            /* Where the maker names no speed, any may be the factory's. */
            add_framings(plan, candidate, codec->baud == 0);
            candidate.unlikeliness++;
        }
    }
    if (candidate.generic) {
        add_profiles(plan, codec);
    }
}

static int by_likelihood(const void *left, const void *right) {
    const struct candidate *a = left;
    const struct candidate *b = right;
    bool at_factory = a->stage < STAGE_SPEEDS;
    const size_t keys[][2] = {{a->stage, b->stage},
                              {at_factory && a->generic, at_factory && b->generic},
                              {a->unlikeliness, b->unlikeliness},
                              {a->generic, b->generic},
                              {a->order, b->order}};
    for (size_t i = 0; i < NP_COUNT(keys); i++) {
        if (keys[i][0] != keys[i][1]) {
            return keys[i][0] < keys[i][1] ? -1 : 1;
        }
    }
    return 0;
}

void scan_plan_make(struct scan_plan *plan, const char *only, const char *const *codec_dirs) {
    struct text ignored = {0};
    char **names = plugin_names(codec_dirs);
    for (char **name = names; *name; name++) {
        bool wanted = !only || strcmp(only, *name) == 0;
        const np_codec *codec = wanted ? plugin_load(*name, codec_dirs, &ignored) : NULL;
        if (codec && codec->probe) {
            add_codec(plan, codec);
        }
    }
    plugin_names_free(names);
    text_free(&ignored);
    if (plan->count > 0) {
        qsort(plan->candidates, plan->count, sizeof *plan->candidates, by_likelihood);
    }
}
