/* The settings that `ninepin scan` tries, likeliest first. */
#ifndef AGENT_SCAN_PLAN_H
#define AGENT_SCAN_PLAN_H

#include "agent/port/line.h"

#include <ninepin/codec.h>

enum { LAST_LOW_ADDRESS = 16 };

enum stage {
    STAGE_FACTORY,
    STAGE_FACTORY_AGAIN, /* A sensor that the port powers is silent at first. */
    STAGE_SPEEDS,        /* Other line settings, those of the bundled profiles first. */
    STAGE_LOW_ADDRESSES,
    STAGE_ALL_ADDRESSES,
};

struct candidate {
    const np_codec *codec;
    struct line line;
    int address;
    /* The members that the candidates are sorted by. */
    enum stage stage;
    bool generic; /* Many makes would answer this codec. */
    size_t unlikeliness, order;
};

struct scan_plan {
    struct candidate *candidates;
    size_t count;
    enum stage last_stage;
    unsigned only_baud; /* Or 0. */
    bool fixed_line;    /* A raw serial server sets the line, so one setting stands for all. */
};

/* Fills in the candidates of every codec that has a probe, or of the one named `only`. The caller
 * frees them. */
void scan_plan_make(struct scan_plan *plan, const char *only, const char *const *codec_dirs);

#endif
