/* A declared point: where the instrument keeps it, and in what form. */
#ifndef CODECS_MODBUS_FIELD_H
#define CODECS_MODBUS_FIELD_H

#include "codecs/common/coding.h"
#include "codecs/modbus/registers.h"

enum { MAX_NUMBER_WORDS = 4, MAX_WRITE_PLACES = 8, MAX_FIXED_WORDS = 8 };

/* The addresses of a value's registers, the most significant first. A string has only its first. */
struct place {
    uint16_t words[MAX_NUMBER_WORDS];
};

/* An item of `before_write` or `after_write`. */
struct fixed_write {
    struct range range;
    bool multiple; /* Function 15 or 16. */
    uint16_t words[MAX_FIXED_WORDS];
};

struct fixed_writes {
    const struct fixed_write *items;
    size_t count;
};

/* One request that writes the value. */
struct target {
    struct place place;
    struct range range; /* The value's registers, or the block that holds them. */
};

/* What few writable points need. The others share one instance, which is all zeros. */
struct writing {
    struct fixed_writes before, after;
    bool elsewhere;               /* The point has a `write_register`. */
    const struct target *targets; /* NULL: the value's own registers, and no others. */
    size_t target_count;
};

/* A site may have thousands of these, so the members are ordered to leave no padding. */
struct field {
    np_point point;
    struct coding coding;          /* Not of a string. */
    const struct writing *writing; /* NULL if it is read-only. */
    struct range range;            /* What a request must cover to read it. */
    struct place place;
    uint16_t scale_register;
    bool has_scale_register;
    uint8_t count;  /* Of the value's registers; 1 for a coil. */
    uint8_t length; /* Of a string, in bytes; else 0. */
    bool swap_bytes;
    bool write_multiple; /* With function 15 or 16, even for one register. */
    bool alone;          /* Its request covers nothing more than `range`. */
    bool in_pieces;      /* One request cannot read it all; `range` is then its last piece. */

    /* What refusals have taught the plan. */
    bool cut;         /* A request begins here. */
    bool refused;     /* Refused even on its own. */
    uint8_t silences; /* Of the request that begins here, in a row. */
};

/* What a field's registers hold, in the order of its place. A coil is a word of 0 or 1. */
struct contents {
    uint16_t words[MODBUS_MAX_WRITE_REGISTERS];
    uint16_t scale;
};

/* ---- Where it is ---------------------------------------------------------------------------- */

/* The address of word `index` of the value at `place`. */
uint16_t field_address(const struct field *field, const struct place *place, size_t index);
/* From the lowest to the highest register of the value at `place`. */
struct range field_extent(const struct field *field, const struct place *place);
/* Whether the field's registers are not neighbours. */
bool field_is_scattered(const struct field *field);
/* Whether other bits of the field's registers belong to something else. */
bool field_is_partial(const struct field *field);
/* The requests that write the value: none for a read-only field. */
size_t field_target_count(const struct field *field);
struct target field_target(const struct field *field, size_t index);

/* The bits of a register, or of a coil, that a new value may change. */
unsigned field_written_bits(const struct field *field, enum table table, uint16_t address);
/* From now on the field is read with several requests. */
void field_break_into_pieces(struct field *field);

/* ---- What it holds -------------------------------------------------------------------------- */

/* Picks the field's contents from a reply that covers its range. */
void field_pick(const struct field *field, const struct fetched *fetched,
                struct contents *contents);
void field_emit(np_device *device, const struct field *field, const struct contents *contents);
/* Leaves the bits around a partial field as they are, and obeys `contents->scale`. */
np_status field_store(np_device *device, const struct field *field, np_value value,
                      struct contents *contents);

#endif
