/* What is wrong between devices: equal names, and neighbours on a bus that cannot be told apart. */
#ifndef AGENT_CONFIG_CLASHES_H
#define AGENT_CONFIG_CLASHES_H

#include "agent/config/faults.h"
#include "agent/instrument/instrument.h"

/* A device, and where its keys are. Its name is "" and its port NULL if they are wrong. */
struct placed_device {
    struct instrument *instrument;
    bool address_known;
    struct place name, port, address;

    size_t index; /* These two are filled in by clashes_report. */
    char *bus;
};

/* Leaves `devices` in another order. */
void clashes_report(struct placed_device *devices, size_t count, struct faults *faults);

#endif
